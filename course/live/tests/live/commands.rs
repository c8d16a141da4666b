//! `cluster` and `serve`, as a person meets them.

use std::fs::{self, File, Permissions};
use std::io::{BufRead, BufReader, Read};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use live::redis::protocol::Reply;
use live_checks::{Client, PATIENCE, free_ports, signal, wait_for};
use rustix::process::Signal;
use serde_json::Value;

use crate::{PATIENT, PROGRAM, assert_has, bulk, cluster, running_cluster};

/// `cluster --json`, with the pid and the port of each server.
struct Supervisor {
    child: Child,
    stdout: BufReader<ChildStdout>,
    servers: Vec<(u32, u16)>,
}

impl Supervisor {
    fn start(folder: &Path, count: u16) -> Supervisor {
        let port = free_ports(count);
        let mut child = Command::new(PROGRAM)
            .args(["cluster", "--json", "--data", "my data"])
            .args(["--servers", &count.to_string(), "--port", &port.to_string()])
            .current_dir(folder)
            .stdout(Stdio::piped())
            .stderr(File::create(folder.join("log")).unwrap())
            .spawn()
            .unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let mut supervisor = Supervisor { child, stdout, servers: Vec::new() };
        for id in 0..count {
            let line = (&mut supervisor.stdout).lines().next().expect("a server listens").unwrap();
            let server: Value = serde_json::from_str(&line).unwrap();
            assert_eq!((&server["id"], &server["port"]), (&id.into(), &(port + id).into()));
            supervisor.servers.push((server["pid"].as_u64().unwrap() as u32, port + id));
        }
        supervisor
    }

    /// Asks until a command does not time out.
    fn ask(&self, id: usize, words: &[&str]) -> Reply {
        let mut client = Client::connect(self.servers[id].1, PATIENCE).unwrap();
        let ask = || client.ask(words).ok().filter(|reply| !matches!(reply, Reply::Error(_)));
        wait_for("an answer", ask).unwrap()
    }

    fn wait_until_its_ports_are_free(&self) {
        for &(_, port) in &self.servers {
            wait_for("a free port", || TcpListener::bind(("127.0.0.1", port)).ok()).unwrap();
        }
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn a_cluster_outlives_a_server_stops_on_ctrl_c_and_starts_again_on_other_ports() {
    let folder = tempfile::tempdir().unwrap();
    let wait_for_line = |part: &str| {
        let has_it = || fs::read_to_string(folder.path().join("log")).unwrap().contains(part);
        wait_for(part, || has_it().then_some(())).unwrap();
    };
    let mut first = Supervisor::start(folder.path(), 3);
    wait_for_line("leads term");
    wait_for_line("cargo lab serve --data 'my data' --id 0");
    assert_eq!(first.ask(0, &["SET", "k", "v"]), Reply::ok());
    signal(first.servers[0].0, Signal::KILL).unwrap();
    wait_for_line("S0 has ended");
    assert_eq!(first.ask(1, &["GET", "k"]), bulk("v"));

    signal(first.servers[2].0, Signal::STOP).unwrap();
    signal(first.child.id(), Signal::INT).unwrap();
    assert!(first.child.wait().unwrap().success());
    first.wait_until_its_ports_are_free();
    assert_eq!(first.stdout.read(&mut [0]).unwrap(), 0, "stdout has only JSON");
    let secret = fs::metadata(folder.path().join("my data/secret")).unwrap();
    assert_eq!(secret.permissions().mode() & 0o777, 0o600);

    let mut second = Supervisor::start(folder.path(), 3);
    assert_eq!(second.ask(0, &["GET", "k"]), bulk("v"));
    second.child.kill().unwrap();
    second.wait_until_its_ports_are_free();
}

#[track_caller]
fn assert_fails(folder: &Path, arguments: &[&str], status: i32, message: &str) {
    let output = Command::new(PROGRAM).args(arguments).arg("--data").arg(folder).output().unwrap();
    assert_has(&String::from_utf8_lossy(&output.stderr), message);
    assert_eq!(output.status.code(), Some(status));
}

#[test]
fn a_start_that_cannot_work_says_why() {
    let mut cluster = running_cluster(1, PATIENT);
    let folder = cluster.folder().to_owned();
    let (new, serve) = (folder.join("new"), ["serve", "--id", "0"]);
    assert_fails(&folder, &serve, 2, "is this server running already?");
    assert_fails(&folder, &["serve", "--id", "1"], 2, "has 0 to 0");
    assert_fails(&folder, &["cluster", "--servers", "3"], 2, "has 1 servers");
    assert_fails(&new, &serve, 2, "there is no");
    assert_fails(&new, &["cluster", "--port", "65535"], 2, "leaves no room for 3 servers");
    assert_fails(&new, &["cluster", "--port", &cluster.port(0).to_string()], 2, "another --port");
    assert!(!new.exists());

    cluster.kill(&[0]).unwrap();
    fs::write(folder.join("server-0/state"), [1; 100]).unwrap();
    assert_fails(&folder, &serve, 1, "server-0: its file `state` is damaged at byte 8");
    assert_fails(&folder, &["cluster"], 1, "no server is running");
    fs::set_permissions(folder.join("secret"), Permissions::from_mode(0o644)).unwrap();
    assert_fails(&folder, &serve, 2, "chmod 600");
}

/// A limit on the size of files makes a write stop halfway, as a full disk does.
#[test]
fn a_write_that_does_not_fit_stops_the_server_and_loses_nothing_acknowledged() {
    let mut cluster = cluster(1, PATIENT);
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -f 40 && exec "$0" "$@""#, PROGRAM]);
    cluster.start_with(limited, 0).unwrap();
    let mut client = cluster.client(0).unwrap();
    let value = "v".repeat(3000);
    let is_set = |key: &usize| {
        client.ask(&["SET", &key.to_string(), &value]).is_ok_and(|r| r == Reply::ok())
    };
    let acknowledged = (0..100).take_while(is_set).count();
    assert!((3..100).contains(&acknowledged));
    assert_eq!(cluster.wait_for_end(0).unwrap().code(), Some(1));
    assert_has(&cluster.log(), "server-0: File too large");

    cluster.start(0).unwrap();
    let mut client = cluster.client(0).unwrap();
    for key in 0..acknowledged {
        assert!(client.ask(&["GET", &key.to_string()]).unwrap() == bulk(&value), "key {key}");
    }
}
