//! `zmqkit reply`.

use std::ffi::OsString;
use std::sync::mpsc::{self, RecvTimeoutError};

use zmqkit::patterns::Worker;
use zmqkit::{Msg, SocketType, interrupt, kind};

use super::formats;
use crate::failure::{Failure, Result};
use crate::format::Format;
use crate::input;
use crate::link::{self, Link};
use crate::output::Output;
use crate::stats::Sources;
use crate::values::{self, Timeout};
use crate::watch::{Goal, TICK};

#[derive(clap::Args)]
#[command(after_help = concat!("\
It prints each request.

Examples:
  zmqkit reply --bind 'tcp://*:5555'
  zmqkit reply --bind 'tcp://*:5555' --count 1 200 OK
  zmqkit reply --connect tcp://broker:5556 --worker
  zmqkit reply --connect tcp://broker:5555 --service greet hello", formats!()))]
#[command(group = clap::ArgGroup::new("for_broker").conflicts_with_all(["bind", "count", "timeout"]))]
pub(crate) struct Reply {
    /// The frames of the reply. With none, each request is echoed
    #[arg(value_name = "FRAME", allow_negative_numbers = true)]
    frames: Vec<OsString>,

    /// End after this many replies
    #[arg(short = 'n', long, value_name = "N", value_parser = values::count)]
    count: Option<u64>,

    /// End after a silence this long, such as 500ms or 2s
    #[arg(short, long, value_name = "TIME", value_parser = values::timeout, default_value = "never")]
    timeout: Timeout,

    /// Work for a balancer, whose backend --connect names
    #[arg(long, group = "for_broker")]
    worker: bool,

    /// Offer this service to a Majordomo broker
    #[arg(long, value_name = "NAME", group = "for_broker")]
    service: Option<String>,

    /// How to print requests and read the reply's frames
    #[arg(short, long, default_value = "text")]
    format: Format,

    /// How to read the reply's frames, if that differs
    #[arg(long, value_name = "FORMAT", hide_possible_values = true)]
    input: Option<Format>,

    #[command(flatten)]
    link: link::Options,
}

impl Reply {
    pub(super) fn run(self) -> Result<()> {
        let fixed = input::given(&self.frames, self.input.unwrap_or(self.format))?;
        let output = Output::new(self.format);
        match self.worker || self.service.is_some() {
            true => self.work(fixed, output).or_else(Failure::unless_stopped),
            false => self.serve(fixed, output),
        }
    }

    fn serve(&self, fixed: Option<Msg>, mut output: Output) -> Result<()> {
        let socket = link::builder(&self.link.security.0)?.socket_type(SocketType::Rep);
        let mut link = Link::open("REP", &socket, &self.link.place)?;
        let sources =
            Sources::default().socket("REP", link.socket.stats_handle(), Some(&link.watch));
        let _report = sources.report_if(self.link.stats);

        let advice = "A DEALER must put an empty frame first, and a balancer needs --worker.";
        let mut goal = Goal::new("no request has come", self.timeout.0, advice);
        let mut answered = 0;
        let mut answer_all = || {
            while Some(answered) != self.count {
                let request = link.recv(&mut output, &goal)?;
                let printed = output.print(&request);
                link.send(fixed.clone().unwrap_or(request), &goal)?;
                (answered, goal.is_routine) = (answered + 1, true);
                printed?;
                link.watch.check()?;
            }
            Ok(())
        };
        let ended = answer_all();
        match output.flush().and(ended) {
            Ok(()) => link.deliver(self.timeout.0),
            Err(failure) if self.count.is_some() => Err(failure),
            Err(Failure::TimedOut(_)) if answered > 0 => Ok(()),
            Err(failure) => failure.unless_stopped(),
        }
    }

    fn work(&self, fixed: Option<Msg>, mut output: Output) -> Result<()> {
        let [broker] = &self.link.place.connect[..] else {
            return Err(Failure::Usage("a worker has one broker: give --connect once".into()));
        };
        let socket = link::builder::<kind::Dealer>(&self.link.security.0)?;
        let (seen, requests) = mpsc::sync_channel(1);
        let respond = move |request: Msg| {
            // If this fails, the command is ending.
            let _ = seen.send(request.clone());
            Ok(fixed.clone().unwrap_or(request))
        };
        let worker = Worker::connect(&socket.context().clone(), (socket, broker), respond);
        let mut worker = worker.map_err(Failure::in_setup)?;
        if let Some(service) = &self.service {
            worker = worker.service(service);
        }
        let _report = Sources::default().worker(worker.handle()).report_if(self.link.stats);
        let running = worker.spawn().map_err(Failure::in_setup)?;

        let mut print_all = move || {
            while !interrupt::is_raised() {
                match requests.recv_timeout(TICK) {
                    Ok(request) => output.print(&request)?,
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => break,
                }
                output.idle()?;
            }
            Ok(())
        };
        let printed = print_all();
        // The worker may be waiting to hand a request over.
        drop(print_all);
        running.stop()?;
        printed
    }
}
