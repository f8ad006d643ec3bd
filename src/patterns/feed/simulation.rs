//! Plays a reader's decisions against a publisher's, over a network that drops, stalls and breaks.
//!
//! `SEEDS=0..100000 cargo test --release --lib feed::simulation` plays more than the usual seeds.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::publisher::history::{History, Replay};
use super::reader::order::Order;
use super::reader::wire::{Settings, Step, Wire};
use super::{FeedEvent, FeedStart, LossCause, frames};
use crate::{Msg, Result};

const TICK: Duration = Duration::from_millis(100);
const TOPICS: [&str; 2] = ["wanted", "other"];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Dialect {
    Ours,
    /// It sends no head, and drops what a replay has no room for.
    Vllm,
    /// Nor do its replays name the topic.
    OldVllm,
}

#[derive(Debug, Clone, Copy)]
struct Scene {
    dialect: Dialect,
    keep: usize,
    mark: usize,
    restarts: bool,
    replays_fail: bool,
    filters: bool,
}

impl Scene {
    fn choose(rng: &mut fastrand::Rng) -> Self {
        let dialect =
            [Dialect::Ours, Dialect::Ours, Dialect::Vllm, Dialect::OldVllm][rng.usize(..4)];
        let keep = [0, 1, 20, 200, usize::MAX][rng.usize(..5)];
        // With no head, only a kept message can show a restart.
        let restarts = rng.bool() && (dialect == Dialect::Ours || keep == usize::MAX);
        let filters = rng.bool() && dialect != Dialect::OldVllm;
        Self { dialect, keep, mark: rng.usize(2..50), restarts, replays_fail: rng.bool(), filters }
    }

    fn topic(&self, number: u64) -> &'static str {
        TOPICS[usize::from(self.filters && number % 3 == 1)]
    }
}

struct World {
    scene: Scene,
    now: Instant,
    history: History,
    /// How many messages each run has published.
    runs: Vec<u64>,
    /// The messages queued for the reader, each with its connection.
    live: VecDeque<(Msg, u32)>,
    connection: u32,
    is_connected: bool,
    /// The connection is dead, and nobody has noticed.
    is_black_hole: bool,
    latest_heard: Option<u32>,
    request: Option<u64>,
    replay: Option<Replay>,
    replies: VecDeque<Msg>,
    is_replay_down: bool,
}

impl Wire for World {
    fn now(&self) -> Instant {
        self.now
    }

    fn live(&mut self) -> Result<Option<(Msg, bool)>> {
        let next = self.live.pop_front();
        Ok(next.map(|(msg, from)| (msg, self.latest_heard.replace(from) != Some(from))))
    }

    fn resubscribe(&mut self) -> Result<()> {
        self.live.clear();
        self.break_connection();
        Ok(())
    }

    fn ask(&mut self, first: u64) -> Result<()> {
        assert!(self.request.is_none() && self.replies.is_empty(), "two answers could mix");
        self.request = Some(first);
        Ok(())
    }

    fn reply(&mut self) -> Result<Option<Msg>> {
        Ok(self.replies.pop_front())
    }

    fn hang_up(&mut self) {
        (self.request, self.replay) = (None, None);
        self.replies.clear();
    }
}

impl World {
    fn new(scene: Scene) -> Self {
        let mut world = Self {
            scene,
            now: Instant::now(),
            history: History::new(0),
            runs: Vec::new(),
            live: VecDeque::new(),
            connection: 0,
            is_connected: false,
            is_black_hole: false,
            latest_heard: None,
            request: None,
            replay: None,
            replies: VecDeque::new(),
            is_replay_down: false,
        };
        world.restart();
        world
    }

    fn restart(&mut self) {
        self.history = History::new(self.runs.len() as u64);
        self.history.max_messages = self.scene.keep;
        self.runs.push(0);
        self.replay = None;
        self.break_connection();
    }

    fn break_connection(&mut self) {
        (self.is_connected, self.is_black_hole) = (false, false);
        self.connection += 1;
    }

    fn publish(&mut self, is_dropped: bool) {
        let run = self.runs.len() - 1;
        let (topic, payload) =
            (self.scene.topic(self.runs[run]), format!("{run} {}", self.runs[run]));
        let (mut topic, mut payload) = (topic.into(), payload.into());
        let number = self.history.add(&mut topic, &mut payload);
        let msg = super::frames::live(topic, number, payload);
        self.runs[run] += 1;
        if self.is_connected
            && !self.is_black_hole
            && !is_dropped
            && self.live.len() < self.scene.mark
        {
            self.live.push_back((msg, self.connection));
        }
    }

    fn serve_replay(&mut self, rng: &mut fastrand::Rng) {
        let is_ours = self.scene.dialect == Dialect::Ours;
        if let Some(first) = self.request.take_if(|_| !self.is_replay_down) {
            let reader = if is_ours { frames::reader_identity(0) } else { String::new() };
            self.replay = Some(Replay::new(reader.as_bytes(), first, &self.history));
        }
        while !is_ours || self.replies.len() < self.scene.mark {
            let replay = self.replay.as_mut();
            let Some(mut reply) = replay.and_then(|replay| replay.next(&mut self.history)) else {
                return self.replay = None;
            };
            if self.scene.dialect == Dialect::OldVllm {
                reply = [0, 2, 3].map(|index| reply[index].clone()).into_iter().collect();
            }
            if self.replies.len() < self.scene.mark || rng.u8(..4) == 0 {
                self.replies.push_back(reply);
            }
        }
    }
}

/// What the reader has said so far, checked as it says it.
#[derive(Default)]
struct Ledger {
    /// The run that the messages since the last `Restarted` are from, once one has come.
    run: Option<usize>,
    earliest_run: usize,
    next: u64,
    restarts: usize,
    lost: u64,
    causes: Vec<LossCause>,
}

impl Ledger {
    fn skip_unwanted(&mut self, scene: &Scene, end: u64) {
        while self.next < end && scene.topic(self.next) != TOPICS[0] {
            self.next += 1;
        }
        assert_eq!(self.next, end, "numbers were skipped in silence, or came twice");
    }

    fn record(&mut self, world: &World, event: FeedEvent) {
        match event {
            FeedEvent::Message(message) => {
                let text = message.payload.to_string();
                let (run, number) = text.split_once(' ').unwrap();
                let run = run.parse().unwrap();
                assert_eq!(number, message.number.to_string());
                assert!(run >= self.earliest_run, "a message of an old run came after its end");
                assert_eq!(*self.run.get_or_insert(run), run, "a restart went unseen");
                assert!(world.scene.dialect == Dialect::OldVllm || message.topic == TOPICS[0]);
                self.skip_unwanted(&world.scene, message.number);
                self.next += 1;
            }
            FeedEvent::Lost { numbers, cause, .. } => {
                self.skip_unwanted(&world.scene, numbers.start);
                assert!(numbers.start < numbers.end);
                let runs = &world.runs[self.run.unwrap_or(self.earliest_run)..];
                assert!(runs.iter().any(|&end| numbers.end <= end), "lost, but never published");
                (self.next, self.lost) = (numbers.end, self.lost + numbers.end - numbers.start);
                self.causes.push(cause);
            }
            FeedEvent::Restarted => {
                self.earliest_run = self.run.take().unwrap_or(self.earliest_run) + 1;
                assert!(self.earliest_run < world.runs.len(), "a restart that never was");
                (self.next, self.restarts) = (0, self.restarts + 1);
            }
        }
    }
}

struct Play {
    rng: fastrand::Rng,
    world: World,
    order: Order,
    settings: Settings,
    ledger: Ledger,
}

impl Play {
    /// Starts with a reader that has reached a publisher with no messages yet.
    fn new(scene: Scene, rng: fastrand::Rng) -> Self {
        let mut settings = Settings::new(true, Arc::default());
        settings.start = FeedStart::Oldest;
        settings.topics.extend(scene.filters.then(|| TOPICS[0].into()));
        let (world, order) = (World::new(scene), Order::new(settings.start, None));
        let mut play = Self { rng, world, order, settings, ledger: Ledger::default() };
        play.calm(2);
        play.world.publish(false);
        play.calm(10);
        play
    }

    fn read(&mut self, events: usize) {
        let (mut events, mut idle_steps) = (events, 0);
        while events > 0 {
            match self.order.step(&self.settings, &mut self.world).unwrap() {
                Step::Event(event) => {
                    self.ledger.record(&self.world, event);
                    (events, idle_steps) = (events - 1, 0);
                }
                Step::Again => idle_steps += 1,
                Step::Wait { live, replies, until } => {
                    assert!(until.is_some_and(|until| self.world.now < until), "no end to a wait");
                    assert!(!live || self.world.live.is_empty());
                    assert!(!replies || self.world.replies.is_empty());
                    return;
                }
            }
            assert!(idle_steps < 100_000, "the reader spins");
        }
    }

    fn calm(&mut self, ticks: usize) {
        (self.world.is_replay_down, self.world.is_connected) = (false, true);
        for _ in 0..ticks {
            self.world.now += TICK;
            self.world.serve_replay(&mut self.rng);
            self.read(usize::MAX);
        }
    }

    fn disturb(&mut self, ticks: usize) {
        let (scene, mut pause, pace) = (self.world.scene, 0, self.rng.usize(1..40));
        for _ in 0..ticks {
            let (world, rng) = (&mut self.world, &mut self.rng);
            world.now += TICK;
            match rng.u8(..100) {
                0 if scene.restarts => world.restart(),
                1 | 2 => world.break_connection(),
                3 => world.is_black_hole = true,
                4 => pause = rng.usize(..100),
                // Across a restart, a reader with no replay has only the numbers to go by.
                5 if scene.replays_fail && !scene.restarts => world.is_replay_down ^= true,
                6 if scene.replays_fail => (world.request, world.replay) = (None, None),
                7..40 => world.is_connected = true,
                _ => {}
            }
            let burst = if rng.u8(..4) == 0 { rng.usize(..30) } else { 0 };
            (0..burst).for_each(|_| world.publish(rng.u8(..20) == 0));
            world.serve_replay(rng);
            match pause.checked_sub(1) {
                Some(left) => pause = left,
                None => self.read(pace),
            }
        }
    }

    /// Whether every number of the last run has been given or reported.
    fn has_caught_up(&self) -> bool {
        let (scene, runs, ledger) = (self.world.scene, &self.world.runs, &self.ledger);
        let is_last_run = ledger.run.is_none_or(|run| run + 1 == runs.len());
        is_last_run && (ledger.next..runs[runs.len() - 1]).all(|n| scene.topic(n) != TOPICS[0])
    }
}

fn play(seed: u64) -> Ledger {
    let mut rng = fastrand::Rng::with_seed(seed);
    let scene = Scene::choose(&mut rng);
    let mut play = Play::new(scene, rng);
    play.disturb(300);
    play.world.is_replay_down = false;
    // A publisher with no head that keeps nothing shows its end only by a live message.
    let is_blind = scene.keep == 0 && scene.dialect != Dialect::Ours;
    if is_blind {
        play.world.break_connection();
        play.calm(100);
    }
    play.world.publish(!is_blind);
    for _ in 0..200 {
        play.calm(50);
        if play.has_caught_up() {
            break;
        }
    }
    assert!(play.has_caught_up(), "the end of the feed never came: {scene:?}");
    if scene.keep == usize::MAX && !scene.restarts && !scene.replays_fail {
        assert_eq!(play.ledger.lost, 0, "lost what could be had: {scene:?}");
    }
    play.ledger
}

#[test]
fn what_is_given_and_what_is_lost_make_what_was_published() {
    let seeds = std::env::var("SEEDS").unwrap_or("0..700".into());
    let (first, end) = seeds.split_once("..").expect("SEEDS is a range, such as 0..700");
    let (mut restarts, mut causes) = (0, BTreeSet::new());
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let ledger = std::panic::catch_unwind(|| play(seed));
        let ledger = ledger.unwrap_or_else(|_| panic!("seed {seed} has failed"));
        restarts += ledger.restarts;
        causes.extend(ledger.causes.iter().map(LossCause::to_string));
    }
    assert!(restarts > 0 && causes.len() == 3, "the seeds tried too little: {causes:?}");
}

fn calm_scene(keep: usize) -> Play {
    let (dialect, mark) = (Dialect::Ours, 10);
    let scene = Scene { dialect, keep, mark, restarts: false, replays_fail: false, filters: false };
    Play::new(scene, fastrand::Rng::with_seed(0))
}

#[test]
fn only_a_reader_that_cannot_keep_up_is_told_so() {
    let mut paused = calm_scene(50);
    for _ in 0..3 {
        (0..500).for_each(|_| paused.world.publish(false));
        paused.calm(50);
    }
    assert_eq!(paused.ledger.causes, [LossCause::Expired; 3]);

    let mut slow = calm_scene(50);
    for _ in 0..200 {
        (0..10).for_each(|_| slow.world.publish(false));
        slow.world.serve_replay(&mut slow.rng);
        slow.read(5);
    }
    assert_eq!(slow.ledger.causes.last(), Some(&LossCause::TooSlow));
}

#[test]
fn a_live_connection_that_has_died_unnoticed_is_replaced() {
    let mut play = calm_scene(50);
    play.world.is_black_hole = true;
    for _ in 0..5 {
        play.world.publish(false);
        play.calm(7);
    }
    assert!(!play.world.is_black_hole && play.has_caught_up());
}
