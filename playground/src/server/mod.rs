//! The page, and what it can ask for.

mod guard;
mod http;
mod orders;

use std::net::{Ipv4Addr, TcpListener};

use anyhow::{Context, Result};
use labtest::{saved, viewer};
use parking_lot::Mutex;

use self::guard::Guard;
use self::http::{Head, Response, Site};
use crate::file;
use crate::player::Player;

/// The script's modules, each after those that it imports.
const MODULES: &[&str] = &[
    include_str!("../page/shapes.js"),
    include_str!("../page/session.js"),
    include_str!("../page/ring.js"),
    include_str!("../page/logs.js"),
    include_str!("../page/dialogs.js"),
    include_str!("../page/actions.js"),
    include_str!("../page/panels.js"),
    include_str!("../page/controls.js"),
    include_str!("../page/main.js"),
];

pub struct Server {
    listener: TcpListener,
    guard: Guard,
    /// One order at a time. Several tabs share the one session.
    player: Mutex<Player>,
}

impl Server {
    /// Listens on `port` of loopback, or on a free one if that is 0.
    pub fn bind(port: u16, player: Player) -> Result<Server> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).with_context(|| {
            format!("cannot listen on port {port} (without --port, a free one is taken)")
        })?;
        let guard = Guard::new(listener.local_addr()?.port())?;
        Ok(Server { listener, guard, player: Mutex::new(player) })
    }

    pub fn address(&self) -> String {
        self.guard.address()
    }

    /// Serves for as long as the process lives.
    pub fn run(&self) {
        http::serve(&self.listener, self);
    }

    fn route(&self, head: &Head, body: &[u8]) -> Result<Response> {
        let json = |text| Response::new("200 OK", "application/json", text);
        Ok(match (head.method.as_str(), head.path.as_str()) {
            ("GET", "/") => page()?,
            ("POST", "/order") => json(orders::carry_out(&mut self.player.lock(), body)?),
            ("POST", "/session") => json(orders::open(&mut self.player.lock(), body)?),
            ("GET", "/session") => download(json(file::write(&self.player.lock())), "run.json"),
            ("GET", "/picture") => {
                download(Response::new("200 OK", "text/html", self.player.lock().page()?), "html")
            }
            _ => Response::text("404 Not Found", "The playground has no such thing."),
        })
    }
}

impl Site for Server {
    const MAX_BODY: usize = saved::MAX_BYTES as usize;

    fn admit(&self, head: &Head) -> Result<(), Response> {
        self.guard.admit(head)
    }

    fn respond(&self, head: &Head, body: &[u8]) -> Response {
        let refusal = |error| Response::text("400 Bad Request", format!("{error:#}"));
        self.route(head, body).unwrap_or_else(refusal)
    }
}

fn download(response: Response, extension: &str) -> Response {
    response.with("Content-Disposition", format!("attachment; filename=\"playground.{extension}\""))
}

fn page() -> Result<Response> {
    let nonce = guard::secret()?;
    let html = format!(
        include_str!("../page/page.html"),
        nonce = nonce,
        style = [viewer::BASE_STYLE, include_str!("../page/page.css")].concat(),
        script = viewer::script_with(MODULES),
    );
    let policy = format!(
        "default-src 'none'; style-src 'nonce-{nonce}'; script-src 'nonce-{nonce}'; img-src data:; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    );
    Ok(Response::new("200 OK", "text/html", html).with("Content-Security-Policy", policy))
}
