//! cluster.toml.

use live::config::{self, Addresses, Config};

use crate::assert_has;

fn text() -> String {
    let server =
        |id| Addresses { clients: format!("pc{id}:6379"), peers: format!("[::1]:700{id}") };
    config::text("Équipe 3", &[server(0), server(1)])
}

#[test]
fn the_file_reads_the_same_however_an_editor_saves_it() {
    let config = Config::parse(text().as_bytes()).unwrap();
    assert_eq!(config.servers[1].for_clients(), ("pc1", 6379));
    let windows = format!("\u{feff}{}", text().replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let pasted = text().replace("\"pc0", "\" PC0").replace(' ', "\u{a0}");
    for bytes in [windows.as_bytes(), &utf16, pasted.as_bytes()] {
        assert_eq!(Config::parse(bytes).unwrap(), config);
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (from, to, message) in [
        ("version = 1", "version = 2\nnews = 1", "it has version 2"),
        ("timeout_ms", "timeout", "line 10: there is no setting \"timeout\""),
        ("5000", "'5000'", "line 10: `timeout_ms` must be a whole number"),
        ("false", "'no'", "line 12: `require_secret` must be true or false"),
        ("pc0:6379", "pc0", "line 16: `clients` must be a host and a port"),
        ("pc0:6379", "pc0:70000", "line 16: `clients` must be a host and a port"),
        ("pc1", "pc0", "line 20: pc0:6379 is given twice"),
        ("peers = \"[::1]:7001\"", "", "line 19: this server lacks `peers`"),
        ("7001\"", "7001\"\ntimeout_ms = 200", "line 22: `timeout_ms` belongs above"),
        ("name = ", "# ", "it lacks a line such as name"),
        ("\"Équipe 3\"", "ours", "line 3: "),
    ] {
        let error = Config::parse(text().replace(from, to).as_bytes()).unwrap_err();
        assert_has(&error.to_string(), message);
    }
    assert_has(&Config::parse(b"name = 'a'").unwrap_err().to_string(), "0 [[server]] tables");
}

#[test]
fn new_ports_leave_the_rest_of_the_file_as_it_was() {
    let changed = config::with_client_ports(text().as_bytes(), 9999).unwrap();
    assert_eq!(changed, text().replace("pc0:6379", "pc0:9999").replace("pc1:6379", "pc1:10000"));
}

#[test]
fn beyond_loopback_clients_need_the_secret() {
    let config = Config::parse(text().as_bytes()).unwrap();
    for (address, needs_it) in [
        ("127.0.0.1:1", false),
        ("[::1]:1", false),
        ("0.0.0.0:1", true),
        ("[::]:1", true),
        ("192.0.2.1:1", true),
    ] {
        assert_eq!(config.asks_for_secret(address.parse().unwrap()), needs_it, "{address}");
    }
}
