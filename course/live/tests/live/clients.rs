//! What a client of Redis's protocol is told.

use std::fs;

use live::redis::MAX_CLIENTS;
use live::redis::protocol::{MAX_REQUEST, Reply};
use live_checks::wait_for;

use crate::{PATIENT, assert_error, bulk, cluster, running_cluster};

#[test]
fn any_server_takes_commands_and_answers_a_pipeline_in_order() {
    let cluster = running_cluster(3, PATIENT);
    let mut client = cluster.client(0).unwrap();
    client
        .send(b"SET k 'a b'\r\n\r\n*0\r\nappend k \"\\x41\\n\"\nGet k\r\nGET none\r\nPING\n")
        .unwrap();
    for expected in
        [Reply::ok(), Reply::ok(), bulk("a bA\n"), Reply::Nil, Reply::Status("PONG".into())]
    {
        assert_eq!(client.read().unwrap(), expected);
    }
    let large = "é".repeat(MAX_REQUEST / 2 - 10);
    assert_eq!(client.ask(&["SET", "large", &large]).unwrap(), Reply::ok());
    for id in 1..3 {
        assert!(cluster.client(id).unwrap().ask(&["GET", "large"]).unwrap() == bulk(&large));
    }
}

#[test]
fn what_the_store_cannot_do_is_refused_and_the_connection_stays() {
    let cluster = running_cluster(1, PATIENT);
    let mut client = cluster.client(0).unwrap();
    assert_error(client.ask(&["SET", "k", "v", "NX"]), "no options");
    assert_error(client.ask(&["GET"]), "wrong number of arguments for 'get'");
    assert_error(client.ask(&["DEL\r\n+OK", "k"]), "unknown command");
    assert_error(client.ask(&["HELLO", "3"]), "ERR unknown command 'HELLO'");
    client.send(b"SET k \"\\xff\"\r\n").unwrap();
    assert_error(client.read(), "UTF-8");
    assert_eq!(client.ask(&["GET", "k"]).unwrap(), Reply::Nil);
    let save = Reply::Array(vec![b"save".into(), Vec::new()]);
    assert_eq!(client.ask(&["CONFIG", "GET", "save"]).unwrap(), save);
    assert_eq!(client.ask(&["COMMAND", "DOCS"]).unwrap(), Reply::Array(Vec::new()));
}

#[test]
fn a_full_store_refuses_writes_and_is_still_read() {
    let cluster = running_cluster(1, &format!("{PATIENT}\nmax_stored = 5000"));
    let (mut client, value) = (cluster.client(0).unwrap(), "v".repeat(5000));
    assert_eq!(client.ask(&["SET", "k", &value]).unwrap(), Reply::ok());
    let refusal = || client.ask(&["SET", "other", "v"]).ok().filter(|reply| *reply != Reply::ok());
    assert_error(wait_for("a refusal", refusal), "max_stored");
    assert_eq!(client.ask(&["GET", "k"]).unwrap(), bulk(&value));
}

#[test]
fn a_browsers_post_is_not_run() {
    let cluster = running_cluster(1, PATIENT);
    let mut browser = cluster.client(0).unwrap();
    browser.send(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET k v\r\n").unwrap();
    assert!(browser.read().is_err());
    assert_eq!(cluster.client(0).unwrap().ask(&["GET", "k"]).unwrap(), Reply::Nil);
}

#[test]
fn with_no_majority_the_outcome_is_unknown_and_the_connection_goes_on() {
    let mut cluster = cluster(3, "timeout_ms = 300");
    cluster.start(0).unwrap();
    let mut client = cluster.client(0).unwrap();
    client.send(b"APPEND k once\r\nECHO next\r\n").unwrap();
    assert_error(client.read(), "within 0.3 s. The outcome is unknown");
    assert_eq!(client.read().unwrap(), bulk("next"));

    // The clerk has gone on trying, and its late answer must not reach the client.
    cluster.start(1).unwrap();
    wait_for("the append", || {
        let reply = client.ask(&["GET", "k"]).unwrap();
        assert_ne!(reply, Reply::ok());
        (reply == bulk("once")).then_some(())
    })
    .unwrap();
}

/// With the same ids, the writes of a restarted server's clerks would be skipped as duplicates.
#[test]
fn a_restarted_server_has_new_clerks() {
    let mut cluster = cluster(1, PATIENT);
    for _ in 0..2 {
        cluster.start(0).unwrap();
        assert_eq!(cluster.client(0).unwrap().ask(&["APPEND", "k", "x"]).unwrap(), Reply::ok());
        cluster.kill(&[0]).unwrap();
    }
    cluster.start(0).unwrap();
    assert_eq!(cluster.client(0).unwrap().ask(&["GET", "k"]).unwrap(), bulk("xx"));
}

#[test]
fn a_client_without_the_secret_gets_nothing() {
    let cluster = running_cluster(1, &format!("{PATIENT}\nrequire_secret = true"));
    let secret = fs::read_to_string(cluster.folder().join("secret")).unwrap();
    let secret = secret.trim();
    let mut client = cluster.client(0).unwrap();
    for wrong in ["", &secret[1..], &format!("{secret}0")] {
        assert_error(client.ask(&["AUTH", wrong]), "WRONGPASS");
    }
    for command in [&["SET", "k", "v"][..], &["GET", "k"], &["INFO"]] {
        assert_error(client.ask(command), "NOAUTH");
    }
    assert_eq!(client.ask(&["AUTH", "default", secret]).unwrap(), Reply::ok());
    assert_eq!(client.ask(&["GET", "k"]).unwrap(), Reply::Nil);
    assert_error(cluster.client(0).unwrap().ask(&["AUTH", &"x".repeat(5000)]), "at most 4096");
}

#[test]
fn input_past_the_limits_is_refused_at_once() {
    let cluster = running_cluster(1, PATIENT);
    for (request, message) in [
        ("*2\r\n$3\r\nGET\r\n$1048574\r\n", "at most 1048576 bytes"),
        ("*2000000000\r\n", "at most 1024 words"),
        ("*1\r\n$-1\r\n", "invalid bulk length"),
        ("*1\r\n*1\r\n", "expected '$'"),
        ("GET 'k\r\n", "unbalanced quotes"),
        (&"x".repeat(100_000), "at most 65536 bytes"),
    ] {
        let mut client = cluster.client(0).unwrap();
        client.send(request.as_bytes()).unwrap();
        assert_error(client.read(), message);
        assert!(client.read().is_err(), "the connection is closed");
    }
}

#[test]
fn one_client_too_many_is_turned_away_until_another_leaves() {
    let cluster = running_cluster(1, PATIENT);
    let mut clients = Vec::new();
    for _ in 0..MAX_CLIENTS {
        let mut client = cluster.client(0).unwrap();
        assert_eq!(client.ask(&["ECHO", "in"]).unwrap(), bulk("in"));
        clients.push(client);
    }
    assert_error(cluster.client(0).unwrap().read(), "max number of clients");
    clients.pop();
    let is_admitted =
        || cluster.client(0).ok()?.ask(&["ECHO", "in"]).ok().filter(|r| *r == bulk("in"));
    wait_for("a free place", is_admitted).unwrap();
}
