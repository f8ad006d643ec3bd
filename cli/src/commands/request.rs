//! `zmqkit request`.

use std::ffi::OsString;
use std::time::Duration;

use zmqkit::{Msg, SocketType};

use super::formats;
use crate::console;
use crate::failure::{Failure, Result};
use crate::format::Format;
use crate::input::{self, Input};
use crate::link::{self, Link};
use crate::output::Output;
use crate::stats::Sources;
use crate::values::{self, Timeout};
use crate::watch::Goal;

/// The first frame from and to a client in the Majordomo Protocol 0.1.
const MAJORDOMO_CLIENT: &str = "MDPC01";

#[derive(clap::Args)]
#[command(after_help = concat!("\
Each request is sent once, and its reply is awaited before the next.

Examples:
  zmqkit request --connect tcp://host:5555 --timeout 1s hello
  zmqkit request --connect tcp://host:5555 < questions.txt > answers.txt
  zmqkit request --connect tcp://broker:5555 --service greet Lucy", formats!()))]
pub(crate) struct Request {
    /// The frames of one request. With none, standard input is read
    #[arg(value_name = "FRAME", allow_negative_numbers = true)]
    frames: Vec<OsString>,

    /// Ask this service of a Majordomo broker
    #[arg(long, value_name = "NAME")]
    service: Option<String>,

    /// How long to wait for each reply: 500ms, 2s, or never
    #[arg(short, long, value_name = "TIME", value_parser = values::timeout, default_value = "10s")]
    timeout: Timeout,

    /// How to read requests and print replies
    #[arg(short, long, default_value = "text")]
    format: Format,

    /// How to read requests, if that differs
    #[arg(long, value_name = "FORMAT", hide_possible_values = true)]
    input: Option<Format>,

    /// The name by which a ROUTER knows you
    #[arg(long, value_name = "NAME")]
    identity: Option<String>,

    #[command(flatten)]
    link: link::Options,
}

impl Request {
    pub(super) fn run(self) -> Result<()> {
        let reading = self.input.unwrap_or(self.format);
        let (given, mut output) = (input::given(&self.frames, reading)?, Output::new(self.format));
        let mut link = self.open()?;
        let mut input = Input::new(given, reading, &link.watch);
        let sources =
            Sources::default().socket("REQ", link.socket.stats_handle(), Some(&link.watch));
        let _report = sources.report_if(self.link.stats);

        let advice = match self.service {
            Some(_) => "Check that a worker offers the service, or raise --timeout.",
            None => "Check that the server or a worker answers, or raise --timeout.",
        };
        let mut goal = Goal::new("no reply has come", self.timeout.0, advice);
        while let Some(mut request) = input.next()? {
            if let Some(service) = &self.service {
                request.push_front(service.as_str());
                request.push_front(MAJORDOMO_CLIENT);
            }
            link.send(request, &goal)?;
            let reply = link.recv(&mut output, &goal)?;
            goal.is_routine = true;
            output.print(&self.body_of(reply)?)?;
            output.flush()?;
        }
        if link.socket.stats().accepted.messages == 0 {
            console::note(input::EMPTY);
        }
        Ok(())
    }

    fn open(&self) -> Result<Link> {
        let place = &self.link.place;
        // An endpoint where nothing listens must get no turn, and an abandoned request never leave.
        let mut socket = link::builder(&self.link.security.0)?
            .socket_type(SocketType::Req)
            .immediate(place.connect.len() + place.bind.len() > 1)
            .linger(Duration::ZERO);
        if let Some(identity) = &self.identity {
            socket = socket.identity(identity);
        }
        Link::open("REQ", &socket, place)
    }

    fn body_of(&self, mut reply: Msg) -> Result<Msg> {
        match (&self.service, &reply[..]) {
            (None, _) => Ok(reply),
            (Some(service), [protocol, name, _, ..])
                if **protocol == *MAJORDOMO_CLIENT.as_bytes() && **name == *service.as_bytes() =>
            {
                Ok(reply.split_off(2))
            }
            _ => Err(Failure::Failed("the reply is not from a Majordomo 0.1 broker".into())
                .and("For any other server, leave out --service.")),
        }
    }
}
