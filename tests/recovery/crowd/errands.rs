//! The suite's side of what the hub's program does on [other sockets](crate::end::errands).

use super::ledger::HUB;
use super::measure::Measure;
use super::plan::Errand;
use super::scene::{Scene, cue};
use crate::common::raw_peer::{COMMAND, frame, greeting};
use crate::end::errands::HERD;
use crate::fault::{Kind, Result};
use crate::options::{CHAT, LISTEN, PATIENCE};
use crate::wire::Listener;

impl Scene<'_> {
    pub(super) fn run_errand(&mut self, errand: Errand) -> Result {
        let endpoint = self.ipc("errand");
        let start = |scene: &mut Self, name| scene.ask(HUB, &format!("errand {name} {endpoint}"));
        match errand {
            Errand::Refused { has_password, reason } => {
                let listener = Listener::bind(&endpoint);
                start(self, if has_password { "plain_login" } else { "null_login" })?;
                self.refuse(&listener, if has_password { "PLAIN" } else { "NULL" }, reason)?;
            }
            Errand::Herd => {
                let listener = Listener::bind(&endpoint);
                start(self, "herd")?;
                self.scatter(&listener)?;
            }
            Errand::LookUps => {
                start(self, "look_ups")?;
                self.run(5, cue(CHAT, CHAT))?;
                self.count_threads()?;
            }
            // In several orders, so that a slow machine is not taken for a hang.
            Errand::Monitors => (0..10).try_for_each(|_| start(self, "monitors").map(drop))?,
            Errand::Topics => {
                start(self, "topics")?;
                self.ask(HUB, "churn first")?;
                let before = self.count("heap")?;
                self.ask(HUB, "churn second")?;
                let growth = self.count("heap")?.saturating_sub(before);
                self.record(Measure::GrowthKib, growth);
            }
        }
        self.ask(HUB, "end_errand").map(drop)
    }

    /// Answers each login with ERROR.
    fn refuse(&mut self, listener: &Listener, mechanism: &str, reason: &str) -> Result {
        let error = [b"\x05ERROR", &[reason.len() as u8][..], reason.as_bytes()].concat();
        let (mut callers, mut logins) = (Vec::new(), 0_u64);
        for _ in 0..40 {
            self.tick(cue(CHAT, CHAT))?;
            if let Some(mut wire) = listener.accept() {
                wire.write(&greeting(1, mechanism));
                callers.push((wire, 0));
            }
            // A login is whatever follows the greeting.
            for (wire, heard) in callers.iter_mut().filter(|(_, heard)| *heard <= 64) {
                *heard += wire.read(1024).len();
                if *heard > 64 {
                    wire.write(&frame(COMMAND, &error));
                    logins += 1;
                }
            }
        }
        let extra = logins.checked_sub(1).ok_or(Kind::Stuck.with("nobody logged in"))?;
        self.record(Measure::ExtraLogins, extra);
        Ok(())
    }

    /// Hangs up on all the clients at once, and watches them come back.
    fn scatter(&mut self, listener: &Listener) -> Result {
        let mut most = 0;
        for _ in ["they come", "they come back"] {
            let mut clients = Vec::new();
            most = 0;
            let ticks = self.ticks_until(cue(LISTEN, LISTEN), |_| {
                let before = clients.len();
                clients.extend(std::iter::from_fn(|| listener.accept()));
                most = most.max(clients.len() - before);
                clients.len() >= HERD
            })?;
            if ticks == PATIENCE {
                return Err(Kind::Stuck.with("some of the herd did not connect"));
            }
        }
        self.record(Measure::Stampede, most as u64);
        Ok(())
    }
}
