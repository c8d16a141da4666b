//! As much of HTTP/1.1 as one page needs, with a bound on all that a client can make it hold.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

/// A browser opens six.
const MAX_CONNECTIONS: usize = 32;
/// Other programs on localhost can leave many cookies.
const MAX_HEAD: usize = 32 << 10;
const MAX_HEADERS: usize = 64;
/// The time for a whole request to arrive, and for each part of a response to be taken.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long the rest of a refused request is read, so that its sender gets to see the refusal.
const LINGER: Duration = Duration::from_millis(500);

/// A request without its body.
pub struct Head {
    pub method: String,
    pub path: String,
    pub query: String,
    /// Their names are in lower case.
    headers: Vec<(String, String)>,
}

impl Head {
    /// Each value of the header `name`.
    pub fn all(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|(it, _)| it == name).map(|(_, value)| value.as_str()).collect()
    }
}

pub struct Response {
    pub status: &'static str,
    pub headers: Vec<(&'static str, String)>,
    pub body: String,
}

impl Response {
    pub fn new(status: &'static str, content_type: &str, body: String) -> Response {
        let headers = vec![
            ("Content-Type", format!("{content_type}; charset=utf-8")),
            ("Cache-Control", "no-store".into()),
            ("X-Content-Type-Options", "nosniff".into()),
            ("Referrer-Policy", "same-origin".into()),
            ("Cross-Origin-Resource-Policy", "same-origin".into()),
        ];
        Response { status, headers, body }
    }

    pub fn text(status: &'static str, words: impl Into<String>) -> Response {
        Response::new(status, "text/plain", words.into())
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Response {
        self.headers.push((name, value.into()));
        self
    }
}

pub trait Site: Sync {
    /// The most bytes that a request's body may have.
    const MAX_BODY: usize;

    /// Decides on a request before its body is read.
    fn admit(&self, head: &Head) -> Result<(), Response>;

    fn respond(&self, head: &Head, body: &[u8]) -> Response;
}

/// Serves `site` for as long as the process lives.
pub fn serve(listener: &TcpListener, site: &impl Site) {
    let open = &AtomicUsize::new(0);
    thread::scope(|scope| {
        for stream in listener.incoming() {
            let Ok(stream) = stream else {
                // The system is short of something, which takes time to pass.
                thread::sleep(Duration::from_millis(50));
                continue;
            };
            let mut connection = Connection { stream, unread: Vec::new() };
            if open.load(Ordering::Relaxed) >= MAX_CONNECTIONS {
                let words = format!("The playground takes {MAX_CONNECTIONS} connections at once.");
                let _ = connection.send(&Response::text("503 Service Unavailable", words));
                continue;
            }
            open.fetch_add(1, Ordering::Relaxed);
            scope.spawn(move || {
                // A client that goes away or stalls is its own trouble.
                let _ = connection.serve(site);
                open.fetch_sub(1, Ordering::Relaxed);
            });
        }
    });
}

struct Connection {
    stream: TcpStream,
    /// What has arrived, and is not yet part of a request.
    unread: Vec<u8>,
}

impl Connection {
    fn serve(&mut self, site: &impl Site) -> io::Result<()> {
        self.stream.set_nodelay(true)?;
        self.stream.set_write_timeout(Some(PATIENCE))?;
        loop {
            let (head, body) = match self.receive(site)? {
                Ok(request) => request,
                Err(refusal) => return self.close_with(refusal),
            };
            let response = site.respond(&head, &body);
            if head.all("connection").iter().any(|value| value.eq_ignore_ascii_case("close")) {
                return self.close_with(response);
            }
            self.send(&response)?;
        }
    }

    fn receive<S: Site>(&mut self, site: &S) -> io::Result<Result<(Head, Vec<u8>), Response>> {
        let deadline = Instant::now() + PATIENCE;
        let head = loop {
            match self.take_head() {
                Ok(Some(head)) => break head,
                Ok(None) => self.read_more(deadline)?,
                Err(refusal) => return Ok(Err(refusal)),
            }
        };
        let length = match site.admit(&head).and_then(|()| body_length(&head, S::MAX_BODY)) {
            Ok(length) => length,
            Err(refusal) => return Ok(Err(refusal)),
        };
        while self.unread.len() < length {
            self.read_more(deadline)?;
        }
        Ok(Ok((head, self.unread.drain(..length).collect())))
    }

    /// `None` if the head has not all arrived.
    fn take_head(&mut self) -> Result<Option<Head>, Response> {
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        let length = match request.parse(&self.unread[..self.unread.len().min(MAX_HEAD)]) {
            Ok(httparse::Status::Complete(length)) => length,
            Ok(httparse::Status::Partial) if self.unread.len() < MAX_HEAD => return Ok(None),
            Ok(httparse::Status::Partial) | Err(httparse::Error::TooManyHeaders) => {
                let words = format!(
                    "A request has {MAX_HEADERS} headers and {MAX_HEAD} bytes of them at most."
                );
                return Err(Response::text("431 Request Header Fields Too Large", words));
            }
            Err(error) => {
                return Err(Response::text(
                    "400 Bad Request",
                    format!("This is not HTTP: {error}."),
                ));
            }
        };
        let target = request.path.unwrap_or_default();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let owned = |header: &httparse::Header<'_>| {
            (header.name.to_ascii_lowercase(), String::from_utf8_lossy(header.value).into_owned())
        };
        let head = Head {
            method: request.method.unwrap_or_default().into(),
            path: path.into(),
            query: query.into(),
            headers: request.headers.iter().map(owned).collect(),
        };
        self.unread.drain(..length);
        Ok(Some(head))
    }

    fn read_more(&mut self, deadline: Instant) -> io::Result<()> {
        let left = deadline.checked_duration_since(Instant::now()).ok_or(ErrorKind::TimedOut)?;
        self.stream.set_read_timeout(Some(left))?;
        let mut buffer = [0; 16 << 10];
        match self.stream.read(&mut buffer) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(count) => self.unread.extend_from_slice(&buffer[..count]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn send(&mut self, Response { status, headers, body }: &Response) -> io::Result<()> {
        let mut text = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n", body.len());
        for (name, value) in headers {
            text += &format!("{name}: {value}\r\n");
        }
        self.stream.write_all([&text, "\r\n", body].concat().as_bytes())
    }

    /// To close a socket with bytes unread resets it, and the client may then lose the response.
    fn close_with(&mut self, response: Response) -> io::Result<()> {
        self.send(&response.with("Connection", "close"))?;
        self.stream.shutdown(Shutdown::Write)?;
        let deadline = Instant::now() + LINGER;
        while self.read_more(deadline).is_ok() {
            self.unread.clear();
        }
        Ok(())
    }
}

fn body_length(head: &Head, max: usize) -> Result<usize, Response> {
    let length = match head.all("content-length")[..] {
        _ if !head.all("transfer-encoding").is_empty() => None,
        [] => Some(0),
        [length] => length.parse::<u64>().ok(),
        _ => None,
    };
    match length {
        Some(length) if length <= max as u64 => Ok(length as usize),
        Some(length) => {
            let words = format!("This has {length} bytes, and the playground takes {max} at most.");
            Err(Response::text("413 Content Too Large", words))
        }
        None => Err(Response::text("411 Length Required", "A body needs one Content-Length.")),
    }
}
