//! Ends and servers over TCP, within this process.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

use labrpc::{End, NoReply, Request, Responder, remote};
use labrt::channel::{self, Receiver};
use live::secret::Secret;
use live::tcp::handshake::{self, Error, Identity};
use live::tcp::{self, MAX_CALLS};
use live_checks::{PATIENCE, wait_for};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
struct Shout(String);

impl Request for Shout {
    type Reply = String;
}

/// A request that the test answers itself, or never.
#[derive(Debug, Serialize, Deserialize)]
struct Hold;

impl Request for Hold {
    type Reply = ();
}

#[derive(Debug, Serialize, Deserialize)]
struct Unknown;

impl Request for Unknown {
    type Reply = ();
}

fn identity(me: u8) -> Identity {
    Identity { cluster: "ours".into(), servers: 3, me, secret: Secret::new("our secret") }
}

fn listener() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

/// Starts S1, and returns where its `Hold` requests arrive.
fn serve(listener: TcpListener) -> Receiver<Responder<()>> {
    let (server, (inbox, held)) = (remote::server(), channel::unbounded());
    server.handle(|Shout(text)| text.to_uppercase());
    server.forward(&inbox, |Hold, responder| responder);
    tcp::serve(listener, identity(1), server);
    held
}

fn wait_until_connected(end: &End) {
    assert_eq!(wait_for("a reply", || end.call(&Shout("hi".into())).ok()).unwrap(), "HI");
}

#[test]
fn any_request_type_works_and_calls_overtake_each_other() {
    let (listener, address) = listener();
    let (held, end) = (serve(listener), tcp::end(&identity(0), 1, &address));
    wait_until_connected(&end);
    let (inbox, results) = channel::unbounded();
    end.start(&Hold, &inbox, |result| result);
    end.start(&Hold, &inbox, |result| result);
    assert_eq!(end.call(&Unknown), Err(NoReply));
    assert!(end.call(&Shout("a".repeat(3 << 20))) == Ok("A".repeat(3 << 20)));
    held.recv().unwrap().reply(());
    assert_eq!(results.recv(), Ok(Ok(())));
    drop(held.recv());
    assert_eq!(results.recv(), Ok(Err(NoReply)));
}

#[test]
fn calls_beyond_the_limit_fail_while_the_others_wait() {
    let (listener, address) = listener();
    let (held, end) = (serve(listener), tcp::end(&identity(0), 1, &address));
    wait_until_connected(&end);
    let (inbox, results) = channel::unbounded();
    for number in 0..=MAX_CALLS {
        end.start(&Hold, &inbox, move |result| (number, result));
    }
    assert_eq!(results.recv_timeout(PATIENCE), Ok((MAX_CALLS, Err(NoReply))));
    held.recv().unwrap().reply(());
    assert_eq!(results.recv_timeout(PATIENCE), Ok((0, Ok(()))));
}

#[test]
fn calls_to_a_frozen_peer_fail_and_it_is_reached_again_later() {
    let (listener, address) = listener();
    let end = tcp::end(&identity(0), 1, &address);
    let frozen = Arc::new(listener.accept().unwrap().0);
    handshake::answer(&frozen, &identity(1)).unwrap();
    // The end's first ping shows that it has begun to use the connection.
    frozen.peek(&mut [0]).unwrap();

    let (inbox, results) = channel::unbounded();
    let large = Shout("a".repeat(1 << 20));
    for _ in 0..60 {
        end.start(&large, &inbox, |result| result);
    }
    for _ in 0..60 {
        assert_eq!(results.recv_timeout(PATIENCE), Ok(Err(NoReply)));
    }

    let _held = serve(listener);
    wait_until_connected(&end);
}

/// What the caller and the listener, S1, make of each other.
fn handshake(caller: Identity, to: u8) -> (Result<(), Error>, Result<u8, Error>) {
    let (listener, address) = listener();
    let stream = Arc::new(TcpStream::connect(address).unwrap());
    let accepted = Arc::new(listener.accept().unwrap().0);
    let answering = thread::spawn(move || handshake::answer(&accepted, &identity(1)));
    let called = handshake::call(&stream, &caller, to);
    drop(stream);
    (called, answering.join().unwrap())
}

#[test]
fn a_handshake_names_what_differs() {
    assert!(matches!(handshake(identity(2), 1), (Ok(()), Ok(2))));
    assert!(matches!(handshake(identity(0), 2), (Err(Error::Server(1)), Err(_))));
    let stranger = Identity { secret: Secret::new("a guess"), ..identity(0) };
    assert!(matches!(handshake(stranger, 1), (Err(Error::Secret), Err(Error::Secret))));
    for other in [
        Identity { cluster: "theirs".into(), ..identity(0) },
        Identity { servers: 5, ..identity(0) },
    ] {
        assert!(matches!(handshake(other, 1), (Err(Error::Cluster), Err(Error::Cluster))));
    }

    let (listener, address) = listener();
    let mut newer = TcpStream::connect(address).unwrap();
    newer.write_all(b"raftlab\n\x02").unwrap();
    let answered = handshake::answer(&Arc::new(listener.accept().unwrap().0), &identity(1));
    assert!(matches!(answered, Err(Error::Version(2))));
}

#[test]
fn silent_strangers_do_not_keep_a_peer_out() {
    let (listener, address) = listener();
    let _held = serve(listener);
    let _strangers: Vec<_> = (0..100).map(|_| TcpStream::connect(&address).unwrap()).collect();
    wait_until_connected(&tcp::end(&identity(0), 1, &address));
}
