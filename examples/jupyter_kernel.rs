//! A Jupyter kernel that echoes each cell. It signs what it sends, ignores what is not signed, and
//! outlives the interrupt button.
//!
//! To try it, put this in `~/.local/share/jupyter/kernels/echo/kernel.json`, and run
//! `jupyter console --kernel echo`:
//!
//! `{"argv": ["/path/to/jupyter_kernel", "{connection_file}"], "display_name": "Echo", "language": "text"}`
//!
//! Needs `fastrand`, `hex`, `hmac` 0.12, `humantime`, `serde_json` and `sha2` 0.10.

use std::time::SystemTime;

use hmac::{Hmac, Mac};
use serde_json::{Value, json};
use sha2::Sha256;
use zmqkit::interrupt::{self, Signal};
use zmqkit::{BoxError, Context, Exit, HandlerResult, Key, Msg, Pub, Reactor, Rep, Router};

const DELIMITER: &str = "<IDS|MSG>";
const PROTOCOL: &str = "5.3";

struct Kernel {
    /// Empty if messages are not signed.
    key: String,
    session: String,
    iopub: Pub,
    executions: u64,
    last_cell: String,
}

impl Kernel {
    fn mac(&self, parts: &[impl AsRef<[u8]>]) -> Hmac<Sha256> {
        let mac = Hmac::new_from_slice(self.key.as_bytes()).expect("HMAC takes any key");
        parts.iter().fold(mac, Mac::chain_update)
    }

    /// Checks the signature, and returns the header and the content.
    fn open(&self, msg: &Msg) -> Result<(Value, Value), BoxError> {
        let [signature, header, _parent, _metadata, content, ..] = &msg[..] else {
            return Err("it has too few frames".into());
        };
        if !self.key.is_empty() {
            self.mac(&msg[1..5]).verify_slice(&hex::decode(signature)?).or(Err("bad signature"))?;
        }
        Ok((serde_json::from_slice(header)?, serde_json::from_slice(content)?))
    }

    /// The signature, then the four parts that it covers.
    fn seal(&self, msg_type: &str, parent: &Value, content: Value) -> Msg {
        let header = json!({
            "msg_id": random_id(), "msg_type": msg_type, "session": self.session,
            "username": "kernel", "version": PROTOCOL,
            "date": humantime::format_rfc3339_micros(SystemTime::now()).to_string(),
        });
        let parts = [&header, parent, &json!({}), &content].map(Value::to_string);
        let signature = hex::encode(self.mac(&parts).finalize().into_bytes());
        let mut msg = Msg::from(parts);
        msg.push_front(if self.key.is_empty() { "" } else { &signature });
        msg
    }

    fn publish(&mut self, msg_type: &str, parent: &Value, content: Value) -> HandlerResult {
        let mut msg = self.seal(msg_type, parent, content);
        msg.push_front(DELIMITER);
        msg.push_front(msg_type);
        Ok(self.iopub.send(msg)?)
    }

    fn execute(&mut self, header: &Value, request: &Value) -> Result<Value, BoxError> {
        if request["silent"] != true {
            self.executions += u64::from(request["store_history"] != false);
            request["code"].as_str().unwrap_or_default().clone_into(&mut self.last_cell);
            let input = json!({"code": request["code"], "execution_count": self.executions});
            self.publish("execute_input", header, input)?;
            self.publish("stream", header, json!({"name": "stdout", "text": request["code"]}))?;
        }
        Ok(
            json!({"status": "ok", "execution_count": self.executions, "user_expressions": {}, "payload": []}),
        )
    }

    /// Offers the last cell, if it starts with what is before the cursor.
    fn complete(&self, request: &Value) -> Value {
        let cursor = request["cursor_pos"].as_u64().unwrap_or_default();
        let typed = request["code"].as_str().unwrap_or_default().chars().take(cursor as usize);
        let fits =
            !self.last_cell.is_empty() && self.last_cell.starts_with(&String::from_iter(typed));
        let matches = Vec::from_iter(fits.then_some(&self.last_cell));
        json!({"status": "ok", "matches": matches, "cursor_start": 0, "cursor_end": cursor, "metadata": {}})
    }

    fn serve(&mut self, cx: &mut Reactor<Self>, from: Key<Router>, mut msg: Msg) -> HandlerResult {
        let opened = match msg.take_envelope_at(DELIMITER) {
            Some(envelope) => self.open(&msg).map(|request| (envelope, request)),
            None => Err("it has no delimiter".into()),
        };
        let Ok((envelope, (header, request))) =
            opened.inspect_err(|error| eprintln!("ignored a message: {error}"))
        else {
            return Ok(());
        };
        let msg_type = header["msg_type"].as_str().unwrap_or_default();
        let Some(verb) = msg_type.strip_suffix("_request") else { return Ok(()) };

        self.publish("status", &header, json!({"execution_state": "busy"}))?;
        let content = match verb {
            "execute" => self.execute(&header, &request)?,
            "kernel_info" => json!({
                "status": "ok", "protocol_version": PROTOCOL, "banner": "Echo", "help_links": [],
                "implementation": "zmqkit-echo", "implementation_version": "1.0",
                "language_info": {"name": "text", "version": "1.0", "mimetype": "text/plain", "file_extension": ".txt"},
            }),
            "complete" => self.complete(&request),
            "inspect" => json!({"status": "ok", "found": false, "data": {}, "metadata": {}}),
            "is_complete" => json!({"status": "complete"}),
            "interrupt" => json!({"status": "ok"}),
            "shutdown" => {
                cx.stop();
                json!({"status": "ok", "restart": request["restart"] == true})
            }
            _ => {
                json!({"status": "error", "ename": "Unsupported", "evalue": msg_type, "traceback": []})
            }
        };
        cx[from].send(envelope.reply(self.seal(&format!("{verb}_reply"), &header, content)))?;
        self.publish("status", &header, json!({"execution_state": "idle"}))
    }
}

fn random_id() -> String {
    format!("{:032x}", fastrand::u128(..))
}

/// Windows tools often start a file with a byte-order mark, and some write UTF-16.
fn read_json(path: &str) -> Result<Value, BoxError> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&Vec::from_iter(bytes.chunks_exact(2).map(|two| unit([two[0], two[1]]))))
    };
    Ok(match &std::fs::read(path)?[..] {
        [0xFF, 0xFE, text @ ..] => serde_json::from_str(&utf16(text, u16::from_le_bytes)?)?,
        [0xFE, 0xFF, text @ ..] => serde_json::from_str(&utf16(text, u16::from_be_bytes)?)?,
        [0xEF, 0xBB, 0xBF, text @ ..] | text => serde_json::from_slice(text)?,
    })
}

fn endpoint(connection: &Value, channel: &str) -> Result<String, BoxError> {
    let name = format!("{channel}_port");
    let ip = connection["ip"].as_str().ok_or("the connection file has no ip")?;
    let port = connection[&name].as_u64().ok_or(format!("the connection file has no {name}"))?;
    match connection["transport"].as_str() {
        Some("ipc") => Ok(format!("ipc://{ip}-{port}")),
        transport => Ok(format!("{}://{ip}:{port}", transport.unwrap_or("tcp"))),
    }
}

fn main() -> Result<(), BoxError> {
    let [_, path] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: jupyter_kernel CONNECTION_FILE");
        std::process::exit(2)
    };
    interrupt::enable_resumable()?;
    let connection = read_json(path).map_err(|error| format!("cannot read {path}: {error}"))?;
    let key = connection["key"].as_str().ok_or("the connection file has no key")?.to_owned();
    if !key.is_empty() && connection["signature_scheme"] != "hmac-sha256" {
        return Err("the signature_scheme must be hmac-sha256".into());
    }

    let (ctx, mut reactor) = (Context::new()?, Reactor::new()?);
    // At their high-water mark a ROUTER and a PUB drop messages, so these have none.
    // The clients of one session share an identity, and with `handover` the newest is heard.
    let router = Router::builder(&ctx).send_hwm(None).handover(true);
    for channel in ["control", "shell"] {
        let socket = reactor.add(router.bind(endpoint(&connection, channel)?)?)?;
        reactor.on_message(socket, move |kernel, cx, msg| Kernel::serve(kernel, cx, socket, msg));
    }
    reactor.add(router.bind(endpoint(&connection, "stdin")?)?)?;
    let heartbeat = reactor.add(Rep::bind(&ctx, endpoint(&connection, "hb")?)?)?;
    reactor.on_message(heartbeat, move |_, cx, ping| Ok(cx[heartbeat].send(ping)?));
    let iopub = Pub::builder(&ctx).send_hwm(None).bind(endpoint(&connection, "iopub")?)?;

    let mut kernel =
        Kernel { key, session: random_id(), iopub, executions: 0, last_cell: String::new() };
    while reactor.run(&mut kernel)? == Exit::Interrupted
        && interrupt::clear() == Some(Signal::Interrupt)
    {
        eprintln!("interrupted");
    }
    // Dropping the sockets and the context waits for the `shutdown_reply` to leave.
    Ok(())
}
