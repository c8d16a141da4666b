//! Malformed, truncated and oversized input on both ports of a running server.

use std::io::{self, ErrorKind, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;

use contract::{AppendEntries, InstallSnapshot, RequestVote};
use labrt::rand::Generator;
use live::redis::protocol::{self, Reply};
use live::secret::Secret;
use live::tcp::frame::{self, Kind};
use live::tcp::handshake::{self, Identity};
use live_checks::{Cluster, PATIENCE, wait_for};

use crate::{PATIENT, bulk, running_cluster};

const CASES: usize = 400;
const REQUESTS: [&[u8]; 4] = [
    b"*3\r\n$6\r\nAPPEND\r\n$1\r\nk\r\n$2\r\nab\r\n",
    b"*2\r\n$4\r\nECHO\r\n$0\r\n\r\n*1\r\n$4\r\nINFO\r\n",
    b"SET \"a\\x41\\\"\" 'b\\'c'\r\n",
    b"CONFIG GET *\nCLIENT SETINFO a b\nAUTH x\n",
];
const ODD_PIECES: [&[u8]; 9] = [
    b"-1",
    b"99999999999999999999",
    b"2147483647",
    b"\r\n",
    b"*1\r\n",
    b"$",
    b"\"",
    b"\0",
    &[0xff; 8],
];

fn junk(random: &mut Generator, length: usize) -> Vec<u8> {
    (0..length).map(|_| random.range(0..=255u32) as u8).collect()
}

/// `good` after a few random injuries.
fn mangle(good: &[u8], random: &mut Generator) -> Vec<u8> {
    let mut bytes = good.to_vec();
    for _ in 0..random.range(1..4) {
        let at = random.range(0..=bytes.len());
        let piece = ODD_PIECES[random.range(0..ODD_PIECES.len())];
        let (replaced, new) = match random.range(0..20) {
            0 => (0, piece.repeat(20_000)),
            1..5 => (bytes.len(), Vec::new()),
            5..10 => (1, junk(random, 1)),
            10..15 => (piece.len(), piece.to_vec()),
            _ => (0, piece.to_vec()),
        };
        bytes.splice(at..bytes.len().min(at + replaced), new);
    }
    bytes
}

/// Sends `bytes` and then the end of input. The server must close the connection in its turn.
fn send_and_expect_an_end(mut stream: &TcpStream, bytes: &[u8]) {
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    // The server may hang up before it has read everything.
    let _ = stream.write_all(bytes);
    let _ = stream.shutdown(Shutdown::Write);
    if let Err(error) = io::copy(&mut stream, &mut io::sink()) {
        assert_ne!(error.kind(), ErrorKind::WouldBlock, "stalled on {}", bytes.escape_ascii());
    }
}

fn connect(port: u16) -> Arc<TcpStream> {
    Arc::new(TcpStream::connect(("127.0.0.1", port)).unwrap())
}

fn assert_still_works(mut cluster: Cluster) {
    let mut client = cluster.client(0).unwrap();
    assert_eq!(client.ask(&["SET", "still", "here"]).unwrap(), Reply::ok());
    assert_eq!(client.ask(&["GET", "still"]).unwrap(), bulk("here"));
    cluster.kill(&[0]).unwrap();
}

#[test]
fn the_reader_of_requests_keeps_to_its_limit_on_any_bytes() {
    let random = &mut Generator::new(1);
    for case in 0..20_000 {
        let bytes = mangle(REQUESTS[case % REQUESTS.len()], random);
        if let Ok(words) = protocol::read_request(&mut &bytes[..], 30) {
            assert!(words.concat().len() <= 30, "{}", bytes.escape_ascii());
        }
    }
}

#[test]
fn the_port_for_clients_survives() {
    let (cluster, random) = (running_cluster(1, PATIENT), &mut Generator::new(2));
    let mut unfinished = cluster.client(0).unwrap();
    unfinished.send(b"*2\r\n$3\r\nGET\r\n$1000000\r\nk").unwrap();
    for case in 0..CASES {
        let bytes = mangle(REQUESTS[case % REQUESTS.len()], random);
        send_and_expect_an_end(&connect(cluster.port(0)), &bytes);
    }
    assert_still_works(cluster);
}

#[test]
fn the_port_for_peers_survives_before_and_after_the_handshake() {
    let (cluster, random) = (running_cluster(1, PATIENT), &mut Generator::new(3));
    let greeting = [&b"raftlab\n\x01"[..], &[7; 82]].concat();
    for _ in 0..CASES {
        send_and_expect_an_end(&connect(cluster.peer_port(0)), &mangle(&greeting, random));
    }

    let secret = Secret::load_or_create(cluster.folder()).unwrap();
    let identity = Identity { cluster: "test".into(), servers: 1, me: 0, secret };
    let names = [
        std::any::type_name::<RequestVote>(),
        std::any::type_name::<AppendEntries>(),
        std::any::type_name::<InstallSnapshot>(),
        std::any::type_name::<kvraft::Command>(),
    ];
    for case in 0..CASES {
        // A body of junk announces huge lists.
        let size = random.range(40..200);
        let mut bytes = Vec::new();
        frame::write(&mut bytes, Kind::Request, 1, names[case % names.len()], &junk(random, size));
        if case % 3 > 0 {
            bytes = mangle(&bytes, random);
        }
        let greeted = wait_for("a handshake", || {
            let stream = connect(cluster.peer_port(0));
            handshake::call(&stream, &identity, 0).ok().map(|()| stream)
        });
        send_and_expect_an_end(&greeted.unwrap(), &bytes);
    }
    for cause in ["do not decode", "over the limit of size", "there is no handler"] {
        crate::assert_has(&cluster.log(), cause);
    }
    assert_still_works(cluster);
}
