//! A bare connection, on which every wait ends at one deadline.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use crate::failure::{Failure, Result};

trait Stream: Read + Write + Send {
    fn limit_reads(&self, time: Duration) -> io::Result<()>;
}

impl Stream for TcpStream {
    fn limit_reads(&self, time: Duration) -> io::Result<()> {
        self.set_read_timeout(Some(time))
    }
}

#[cfg(unix)]
impl Stream for std::os::unix::net::UnixStream {
    fn limit_reads(&self, time: Duration) -> io::Result<()> {
        self.set_read_timeout(Some(time))
    }
}

pub(super) struct Line {
    stream: Box<dyn Stream>,
    pub(super) address: String,
    pub(super) connected_in: Duration,
    pub(super) opened: Instant,
    pub(super) deadline: Instant,
    /// All that the peer has sent.
    pub(super) heard: Vec<u8>,
}

impl Line {
    fn new(
        stream: impl Stream + 'static,
        address: String,
        began: Instant,
        deadline: Instant,
    ) -> Self {
        let (stream, opened) = (Box::new(stream), Instant::now());
        Self { stream, address, connected_in: opened - began, opened, deadline, heard: Vec::new() }
    }

    /// If the peer has hung up, the next read finds that out, after what it said first.
    pub(super) fn say(&mut self, bytes: &[u8]) {
        let _ = self.stream.write_all(bytes);
    }

    /// Reads until at least `total` bytes have been heard.
    pub(super) fn hear(&mut self, total: usize, until: Instant) -> io::Result<()> {
        let mut buffer = [0; 512];
        while self.heard.len() < total {
            let left = until.saturating_duration_since(Instant::now());
            // macOS refuses this once the peer has hung up, and then no read can wait.
            let _ = self.stream.limit_reads(left.max(Duration::from_millis(1)));
            match self.stream.read(&mut buffer) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(length) => self.heard.extend(&buffer[..length]),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    return Err(ErrorKind::TimedOut.into());
                }
                Err(error) => return Err(error),
            }
            if left.is_zero() && self.heard.len() < total {
                return Err(ErrorKind::TimedOut.into());
            }
        }
        Ok(())
    }
}

pub(super) fn connect(endpoint: &str, deadline: Instant) -> Result<Line> {
    // Neither a look-up nor an ipc connect takes a timeout.
    let (done, outcome) = mpsc::channel();
    let target = endpoint.to_owned();
    thread::spawn(move || {
        done.send(match target.split_once("://") {
            Some(("tcp", address)) => connect_tcp(&target, address, deadline),
            #[cfg(unix)]
            Some(("ipc", path)) => connect_ipc(&target, path, deadline),
            _ if cfg!(unix) => Err(Failure::Usage("write tcp://HOST:PORT or ipc://PATH".into())),
            _ => Err(Failure::Usage("write tcp://HOST:PORT".into())),
        })
    });
    let outcome = outcome.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    outcome.unwrap_or_else(|_| Err(unreachable(endpoint, &ErrorKind::TimedOut.into())))
}

fn connect_tcp(endpoint: &str, address: &str, deadline: Instant) -> Result<Line> {
    let is_definite = |(host, port): (&str, &str)| {
        !matches!(host, "" | "*") && port.parse::<u16>().is_ok_and(|port| port > 0)
    };
    if !address.rsplit_once(':').is_some_and(is_definite) {
        return Err(Failure::Usage(format!(
            "{endpoint} needs a host and a port, as in tcp://127.0.0.1:5555"
        )));
    }
    let unknown = |_| {
        Failure::Failed(format!("{endpoint}: unknown host: its name cannot be resolved"))
            .and("Check its spelling, or give an IP address.")
    };
    let mut addresses: Vec<_> = address.to_socket_addrs().map_err(unknown)?.collect();
    // Unless it is told otherwise, libzmq uses only IPv4.
    addresses.sort_by_key(|address| address.is_ipv6());
    let mut first_error = None;
    for (tried, address) in addresses.iter().enumerate() {
        let began = Instant::now();
        let share = deadline.saturating_duration_since(began) / (addresses.len() - tried) as u32;
        match TcpStream::connect_timeout(address, share.max(Duration::from_millis(1))) {
            Ok(stream) => {
                return Ok(Line::new(stream, format!("tcp://{address}"), began, deadline));
            }
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    Err(unreachable(endpoint, &first_error.unwrap_or(ErrorKind::HostUnreachable.into())))
}

#[cfg(unix)]
fn connect_ipc(endpoint: &str, path: &str, deadline: Instant) -> Result<Line> {
    use std::os::unix::net::{SocketAddr, UnixStream};
    let address = match path.strip_prefix('@') {
        #[cfg(target_os = "linux")]
        Some(name) => <SocketAddr as std::os::linux::net::SocketAddrExt>::from_abstract_name(name),
        _ => SocketAddr::from_pathname(path),
    };
    let Some(address) = address.ok().filter(|_| !path.is_empty()) else {
        return Err(Failure::Usage(format!("{endpoint} needs a path of 1 to about 100 bytes")));
    };
    let began = Instant::now();
    let stream =
        UnixStream::connect_addr(&address).map_err(|error| unreachable(endpoint, &error))?;
    Ok(Line::new(stream, endpoint.into(), began, deadline))
}

fn unreachable(endpoint: &str, error: &io::Error) -> Failure {
    let failed = |cause: &str| Failure::Failed(format!("{endpoint}: {cause}"));
    match error.kind() {
        ErrorKind::ConnectionRefused => failed("connection refused: nothing is listening there")
            .and("Start the peer, or check the address. Only the end that binds can be probed."),
        ErrorKind::NotFound => failed("there is no such file, so nothing is listening there")
            .and("Start the peer, or check the path: a relative one depends on the folder."),
        ErrorKind::PermissionDenied => {
            failed("permission denied").and("Check the socket file's permissions, or the firewall.")
        }
        ErrorKind::TimedOut => Failure::TimedOut(format!("{endpoint}: no answer in time"))
            .and("The host is down, or a firewall drops the connection. Check both."),
        _ => failed(&error.to_string()).and("Check the address, the network and any firewall."),
    }
}
