//! Lets in only the page that the playground has served.
//!
//! Any web page can make a browser send requests to loopback. It does not know the token, its
//! Origin gives it away, and if it has pointed its own name at 127.0.0.1, so does its Host.

use anyhow::{Result, anyhow};

use super::http::{Head, Response};

pub struct Guard {
    port: u16,
    token: String,
}

/// 128 random bits, in hexadecimal.
pub fn secret() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| anyhow!("cannot get random numbers: {error}"))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

impl Guard {
    pub fn new(port: u16) -> Result<Guard> {
        Ok(Guard { port, token: secret()? })
    }

    /// The page's address, with the token.
    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.port, self.token)
    }

    pub fn admit(&self, head: &Head) -> Result<(), Response> {
        let refuse = |words| Err(Response::text("403 Forbidden", words));
        let host = match head.all("host")[..] {
            [host] if self.is_own(host) => host,
            _ => {
                return refuse(
                    "The playground answers only as 127.0.0.1 or localhost, at its own port.",
                );
            }
        };
        if head.all("origin").iter().any(|origin| origin.strip_prefix("http://") != Some(host)) {
            return refuse("The playground answers only its own page.");
        }
        let token = head.query.split('&').find_map(|pair| pair.strip_prefix("token="));
        if !token.is_some_and(|token| self.is_token(token)) {
            return refuse(
                "The token is wrong or missing. Open the whole address that the command printed.",
            );
        }
        Ok(())
    }

    fn is_own(&self, host: &str) -> bool {
        let (name, port) = host.split_once(':').unwrap_or((host, "80"));
        ["127.0.0.1", "localhost"].contains(&name) && port == self.port.to_string()
    }

    /// Looks at every byte, so that the time taken does not tell how many were right.
    fn is_token(&self, given: &str) -> bool {
        let pairs = given.bytes().zip(self.token.bytes());
        given.len() == self.token.len() && pairs.fold(0, |wrong, (a, b)| wrong | (a ^ b)) == 0
    }
}
