//! What each command means.

use std::sync::atomic::Ordering::Relaxed;

use super::Service;
use super::clerks::Operation;
use super::protocol::Reply;

/// The settings that redis-benchmark asks for, in the nearest of Redis's terms.
const SETTINGS: [(&str, &str); 3] =
    [("save", ""), ("appendonly", "yes"), ("appendfsync", "always")];

/// What to do about a request.
pub enum Action {
    Answer(Reply),
    Run(Operation),
    /// The client has given the secret.
    Admit,
    Quit,
    /// Closes the connection without a word.
    Drop,
}

pub fn interpret(name: &[u8], arguments: &[Vec<u8>], service: &Service, admitted: bool) -> Action {
    let name = String::from_utf8_lossy(&name[..name.len().min(64)]).to_ascii_lowercase();
    let reply = match (name.as_str(), arguments) {
        // Any web page can have a browser post to this port, with commands in the body.
        ("post" | "host:", _) => return Action::Drop,
        ("quit", _) => return Action::Quit,
        ("auth", [offered]) => return authenticate(offered, service),
        ("auth", [user, offered]) if user == b"default" => return authenticate(offered, service),
        ("auth", [_, _]) => Reply::error("WRONGPASS the only user is 'default'"),
        // Clients that ask for RESP3 take this very error as the sign to stay with RESP2.
        ("hello", _) => Reply::error("ERR unknown command 'HELLO'"),
        _ if !admitted => Reply::error("NOAUTH Authentication required."),

        ("set" | "append", [_, value]) if !value.is_empty() && service.is_full.load(Relaxed) => {
            Reply::error(
                "OOM the store has reached `max_stored` of cluster.toml; nothing was written",
            )
        }
        ("get", [_]) | ("set" | "append", [_, _]) => return operation(&name, arguments),
        ("set", [_, _, ..]) => Reply::error("ERR SET takes no options here, such as NX or EX"),
        ("ping", []) => Reply::Status("PONG".into()),
        ("ping" | "echo", [text]) => Reply::Bulk(text.clone()),
        ("info", _) => info(service),
        ("command", _) => Reply::Array(Vec::new()),
        ("config", [verb, names @ ..]) if verb.eq_ignore_ascii_case(b"get") => settings(names),
        ("client", [verb, ..]) if verb.eq_ignore_ascii_case(b"setinfo") => Reply::ok(),
        ("client", [verb, _]) if verb.eq_ignore_ascii_case(b"setname") => Reply::ok(),
        ("config" | "client", [_, ..]) => {
            Reply::error(format!("ERR unknown subcommand of '{name}'"))
        }
        ("select", [database]) if database == b"0" => Reply::ok(),
        ("select", [_]) => Reply::error("ERR DB index is out of range"),
        (
            "get" | "set" | "append" | "ping" | "echo" | "auth" | "config" | "client" | "select",
            _,
        ) => Reply::error(format!("ERR wrong number of arguments for '{name}' command")),
        _ => Reply::error(format!(
            "ERR unknown command '{}'; this store has GET, SET and APPEND",
            name.escape_debug()
        )),
    };
    Action::Answer(reply)
}

fn authenticate(offered: &[u8], service: &Service) -> Action {
    match &service.secret {
        Some(secret) if secret.matches(offered) => Action::Admit,
        Some(_) => Action::Answer(Reply::error("WRONGPASS that is not the cluster's secret")),
        None => {
            Action::Answer(Reply::error("ERR this server asks for no secret, so leave AUTH out"))
        }
    }
}

fn operation(name: &str, arguments: &[Vec<u8>]) -> Action {
    let value = arguments.get(1).cloned().unwrap_or_default();
    let (Ok(key), Ok(value)) = (String::from_utf8(arguments[0].clone()), String::from_utf8(value))
    else {
        return Action::Answer(Reply::error("ERR keys and values must be UTF-8 text"));
    };
    Action::Run(match name {
        "get" => Operation::Get { key },
        "set" => Operation::Set { key, value },
        _ => Operation::Append { key, value },
    })
}

fn info(service: &Service) -> Reply {
    let state = *service.state.lock();
    let lines = [
        "# Server".to_owned(),
        format!("raftlab_version:{}", env!("CARGO_PKG_VERSION")),
        format!("process_id:{}", std::process::id()),
        String::new(),
        "# Replication".to_owned(),
        format!("id:{}", service.id),
        format!("servers:{}", service.servers),
        format!("role:{}", if state.is_leader { "leader" } else { "follower" }),
        format!("term:{}", state.term.0),
        String::new(),
    ];
    Reply::Bulk(lines.join("\r\n").into_bytes())
}

fn settings(names: &[Vec<u8>]) -> Reply {
    let mut items = Vec::new();
    for (name, value) in SETTINGS {
        if names.iter().any(|wanted| wanted == b"*" || wanted.eq_ignore_ascii_case(name.as_bytes()))
        {
            items.extend([name.into(), value.into()]);
        }
    }
    Reply::Array(items)
}
