//! The process of one socket, and of its inproc peers. It does what each line on its input says, and
//! answers the last order of the line; see [`Remote`](crate::remote::Remote).

mod build;
pub(crate) mod clock;
mod counters;
pub(crate) mod errands;
mod names;
mod process;
mod socket;

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use zmqkit::{Context, Result};

use crate::options::Work;
use crate::{crowd, pair};
use errands::Errand;
use socket::End;

#[derive(Default)]
struct Program {
    /// By life.
    ends: BTreeMap<usize, End>,
    errand: Option<Errand>,
}

pub(crate) fn serve() {
    assert!(clock::is_exported());
    let mut line = UnixStream::from(io::stdin().as_fd().try_clone_to_owned().unwrap());
    let mut program = Program::default();
    for text in BufReader::new(line.try_clone().unwrap()).lines().map_while(io::Result::ok) {
        let [tick, life, orders] = words(&text);
        clock::advance_to(tick.parse().unwrap());
        let answers = orders.split('\t').map(|order| program.obey(life.parse().unwrap(), order));
        let answer = match answers.collect::<Result<Vec<_>>>() {
            Ok(mut answers) => answers.pop().unwrap(),
            Err(error) => format!("error {error:?}"),
        };
        process::rest();
        line.write_all((answer + "\n").as_bytes()).unwrap();
    }
    // The suite has gone, so nobody would end a linger.
    std::process::exit(0);
}

/// The last takes the rest, since a path may have spaces.
fn words<const N: usize>(text: &str) -> [&str; N] {
    let mut words = text.splitn(N, ' ');
    [(); N].map(|()| words.next().unwrap_or_default())
}

impl Program {
    fn obey(&mut self, life: usize, order: &str) -> Result<String> {
        let number = |word: &str| word.parse::<usize>().unwrap();
        let [verb, rest] = words(order);
        match verb {
            "open" => {
                let [scenario, seed, index, identity] = words(rest);
                let (seed, index) = (seed.parse().unwrap(), number(index));
                let options = match scenario {
                    "crowd" => crowd::Plan::new(seed).options(index),
                    _ => {
                        pair::Plan::new(seed, scenario.strip_prefix("mixed").map(number)).ends
                            [index]
                    }
                };
                let shared = self.ends.values().find_map(End::context);
                let ctx = shared.map_or_else(Context::new, Ok)?;
                self.ends.insert(life, End::open(&ctx, options, life, identity)?);
            }
            "step" => {
                let [sends, size, reads, peers] = words(rest);
                let work = Work { sends: number(sends), size: number(size), reads: number(reads) };
                return self.end(life).step(work, peers);
            }
            "bind" | "connect" | "unbind" | "disconnect" => {
                let [slot, endpoint] = words(rest);
                return self.end(life).attach(verb, number(slot), endpoint);
            }
            "monitor" => self.end(life).replace_monitor()?,
            "marks" => self.end(life).set_marks(words(rest).map(|mark| number(mark) as u32))?,
            "dismiss" => self.end(life).dismiss(rest)?,
            "close" | "drop" => self.end(life).close(verb == "close"),
            "errand" => {
                let [name, endpoint] = words(rest);
                self.errand = Some(Errand::start(name, endpoint)?);
            }
            "churn" => self.errand.as_mut().unwrap().churn(rest)?,
            "end_errand" => self.errand = None,
            "traffic" => return Ok(self.end(life).traffic()),
            "threads" => return Ok(process::threads().to_string()),
            "heap" => return Ok(process::heap_kib().to_string()),
            _ => unreachable!("no order is called {verb}"),
        }
        Ok(String::new())
    }

    fn end(&mut self, life: usize) -> &mut End {
        self.ends.get_mut(&life).unwrap()
    }
}
