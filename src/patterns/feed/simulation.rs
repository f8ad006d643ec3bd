//! Plays a reader's decisions against a publisher's, over a network that drops, stalls and breaks.
//!
//! `SEEDS=0..100000 cargo test --release --lib feed::simulation` plays more than the usual seeds.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::frames::{self, Reply};
use super::publisher::history::{History, Replay};
use super::reader::order::Order;
use super::reader::wire::{Settings, Step, Wire};
use super::{FeedEvent, FeedMessage, FeedStart, LossCause};
use crate::{Msg, Result};

const TICK: Duration = Duration::from_millis(100);
const TIMEOUT: Duration = Duration::from_secs(2);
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
    /// The replay endpoint is also down for seconds on end.
    outages: bool,
    /// The trouble starts before the reader has heard of the publisher.
    starts_cold: bool,
    /// Unless it starts cold, the reader starts now, when this many have been published.
    joins_at: Option<u64>,
    filters: bool,
}

impl Scene {
    fn choose(rng: &mut fastrand::Rng) -> Self {
        let dialect =
            [Dialect::Ours, Dialect::Ours, Dialect::Vllm, Dialect::OldVllm][rng.usize(..4)];
        let keep = [0, 1, 20, 200, usize::MAX][rng.usize(..5)];
        let (restarts, filters) = (rng.bool(), rng.bool() && dialect != Dialect::OldVllm);
        let (mark, replays_fail) = (rng.usize(2..50), rng.bool());
        // From a copy, so that the seeds that are kept as tests play as they did.
        let mut rng = rng.clone();
        let (outages, starts_cold) = (rng.bool(), rng.u8(..4) == 0);
        let joins_at = [None, None, None, Some(0), Some(1), Some(30)][rng.usize(..6)];
        Self {
            dialect,
            keep,
            mark,
            restarts,
            replays_fail,
            outages,
            starts_cold,
            joins_at,
            filters,
        }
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
    /// When the reader last asked.
    last_exchange: Instant,
    /// Requests that have timed out since the reader first heard its live connection.
    timeouts: u8,
    /// How each run has answered.
    answers: Vec<Answer>,
    /// The runs that the reader could name in its messages.
    named: BTreeSet<usize>,
    /// The runs that have replayed a message to it.
    replayed: BTreeSet<usize>,
}

struct Answer {
    run: usize,
    first_wanted: u64,
    kept: Range<u64>,
}

impl Wire for World {
    fn now(&self) -> Instant {
        self.now
    }

    fn live(&mut self) -> Result<Option<(Msg, bool)>> {
        let Some((msg, from)) = self.live.pop_front() else { return Ok(None) };
        let is_new = self.latest_heard.replace(from) != Some(from);
        if is_new {
            self.timeouts = 0;
        }
        Ok(Some((msg, is_new)))
    }

    fn resubscribe(&mut self) -> Result<()> {
        self.live.clear();
        self.break_connection();
        Ok(())
    }

    fn ask(&mut self, first: u64) -> Result<()> {
        assert!(self.request.is_none() && self.replies.is_empty(), "two answers could mix");
        (self.request, self.last_exchange) = (Some(first), self.now);
        Ok(())
    }

    fn reply(&mut self) -> Result<Option<Msg>> {
        let reply = self.replies.pop_front();
        match reply.clone().and_then(frames::parse_reply) {
            Some(Reply::Message(message) | Reply::Untitled(message)) => {
                self.replayed.insert(run_of(&message));
            }
            Some(Reply::Head(_) | Reply::End) => {}
            None if self.now - self.last_exchange >= TIMEOUT => {
                self.timeouts = self.timeouts.saturating_add(1);
            }
            None => {}
        }
        Ok(reply)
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
            last_exchange: Instant::now(),
            timeouts: 0,
            answers: Vec::new(),
            named: BTreeSet::new(),
            replayed: BTreeSet::new(),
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
        let msg = (topic, frames::number_frame(number), payload).into();
        self.runs[run] += 1;
        if self.is_connected
            && !self.is_black_hole
            && !is_dropped
            && self.live.len() < self.scene.mark
        {
            self.live.push_back((msg, self.connection));
        }
    }

    /// Whether a later run has given an answer that `run` could have given too.
    fn has_passed_for(&self, run: usize) -> bool {
        let mut later = self.answers.iter().filter(|answer| answer.run > run);
        !self.named.contains(&run) && later.any(|answer| answer.first_wanted < answer.kept.start)
    }

    /// Whether the reader can have had only the live numbers to tell `run` from a later one.
    fn is_mute_after(&self, run: usize) -> bool {
        let is_empty = |answer: &Answer| answer.run > run && answer.kept.is_empty();
        self.timeouts >= 3
            || self.scene.dialect != Dialect::Ours
                && !self.replayed.contains(&run)
                && self.answers.iter().any(is_empty)
    }

    fn serve_replay(&mut self, rng: &mut fastrand::Rng) {
        let is_ours = self.scene.dialect == Dialect::Ours;
        if let Some(first) = self.request.take_if(|_| !self.is_replay_down) {
            let reader = if is_ours { frames::reader_identity(0) } else { String::new() };
            self.replay = Some(Replay::new(reader.as_bytes(), first, &self.history));
            let run = self.runs.len() - 1;
            let kept = self.history.oldest()..self.runs[run];
            self.answers.push(Answer { run, first_wanted: first, kept });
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

fn run_of(message: &FeedMessage) -> usize {
    let text = message.payload.to_string();
    let (run, number) = text.split_once(' ').unwrap();
    assert_eq!(number, message.number.to_string());
    run.parse().unwrap()
}

/// What the reader has said so far, checked as it says it.
#[derive(Default)]
struct Ledger {
    /// The run that the first message since the last `Restarted` names, or else is from.
    run: Option<usize>,
    /// That of the latest message. While it is another, a `Restarted` is overdue.
    latest_run: Option<usize>,
    earliest_run: usize,
    next: u64,
    /// A reader that starts with the oldest kept says nothing of those before.
    has_start: bool,
    late_restarts: usize,
    restarts: usize,
    lost: u64,
    causes: Vec<LossCause>,
}

impl Ledger {
    fn skip_unwanted(&mut self, scene: &Scene, end: u64) {
        if !std::mem::replace(&mut self.has_start, true) {
            self.next = end;
        }
        while self.next < end && scene.topic(self.next) != TOPICS[0] {
            self.next += 1;
        }
        assert_eq!(self.next, end, "numbers were skipped in silence, or came twice");
    }

    fn record(&mut self, world: &World, event: FeedEvent) {
        match event {
            FeedEvent::Message(message) => {
                let run = run_of(&message);
                assert!(run >= self.earliest_run, "a message of an old run came after its end");
                let first = *self.run.get_or_insert(message.run.map_or(run, |run| run as usize));
                if self.latest_run.replace(run).unwrap_or(first) != run {
                    // With a filter, the message that began this run may have been kept from us.
                    let began = if world.scene.filters { first.min(run) } else { first };
                    let has_excuse = world.has_passed_for(began) || world.is_mute_after(began);
                    assert!(has_excuse, "a restart went unseen");
                }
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
                self.late_restarts += usize::from(self.latest_run.take() != self.run);
                self.earliest_run = self.run.take().unwrap_or(self.earliest_run) + 1;
                assert!(self.earliest_run < world.runs.len(), "a restart that never was");
                (self.next, self.has_start, self.restarts) = (0, true, self.restarts + 1);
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
    fn new(scene: Scene, rng: fastrand::Rng) -> Self {
        let mut settings = Settings::new(true, Arc::default());
        (settings.start, settings.timeout) = (FeedStart::Oldest, TIMEOUT);
        settings.topics.extend(scene.filters.then(|| TOPICS[0].into()));
        let (world, order) = (World::new(scene), Order::new(settings.start, None));
        let mut play = Self { rng, world, order, settings, ledger: Ledger::default() };
        if let Some(published) = scene.joins_at.filter(|_| !scene.starts_cold) {
            play.join(published);
        } else if !scene.starts_cold {
            play.ledger.has_start = true;
            play.calm(2);
            play.world.publish(false);
            play.calm(10);
        }
        play
    }

    /// Starts now, and hears nothing live. From here on the reader must account for every number.
    fn join(&mut self, published: u64) {
        self.settings.start = FeedStart::Now;
        (0..published).for_each(|_| self.world.publish(true));
        // With room for the whole answer.
        let scene = self.world.scene;
        self.world.scene.mark = usize::MAX;
        self.calm(3);
        self.world.scene = scene;
        self.ledger.has_start = true;
        if scene.dialect == Dialect::Ours || scene.keep > 0 && published > 0 {
            let ledger = &mut self.ledger;
            (ledger.next, ledger.run, ledger.latest_run) = (published, Some(0), Some(0));
        }
    }

    /// Takes the blocking reader's shortcut about half of the time.
    fn step(&mut self) -> Step {
        let Self { order, world, settings, .. } = self;
        world.named.extend(order.run.map(|run| run as usize));
        let is_open = world.runs[world.runs.len() - 1] % 2 == 0 && order.is_level();
        let front =
            world.live.front().filter(|(_, from)| is_open && world.latest_heard == Some(*from));
        let Some(number) = front.and_then(|(msg, _)| order.admit(settings, msg)) else {
            return order.step(settings, world).unwrap();
        };
        let (mut msg, _) = world.live.pop_front().unwrap();
        Step::Event(FeedEvent::Message(frames::take_live(&mut msg, number, order.run)))
    }

    fn read(&mut self, events: usize) {
        let (mut events, mut idle_steps) = (events, 0);
        while events > 0 {
            match self.step() {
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
        self.world.is_replay_down = false;
        for _ in 0..ticks {
            self.world.is_connected = true;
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
                5 if scene.outages => world.is_replay_down ^= true,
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
        let is_hidden = |run| {
            self.world.has_passed_for(run) || scene.keep == 0 && scene.dialect != Dialect::Ours
        };
        let is_last_run = ledger.run.is_none_or(|run| run + 1 == runs.len() || is_hidden(run));
        is_last_run && (ledger.next..runs[runs.len() - 1]).all(|n| scene.topic(n) != TOPICS[0])
    }
}

fn play(seed: u64, adjust: fn(Scene) -> Scene) -> Ledger {
    let mut rng = fastrand::Rng::with_seed(seed);
    let scene = adjust(Scene::choose(&mut rng));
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
    if scene.keep == usize::MAX && !scene.restarts && !scene.replays_fail && !scene.outages {
        assert_eq!(play.ledger.lost, 0, "lost what could be had: {scene:?}");
    }
    play.ledger
}

#[test]
fn what_is_given_and_what_is_lost_make_what_was_published() {
    let seeds = std::env::var("SEEDS").unwrap_or("0..700".into());
    let (first, end) = seeds.split_once("..").expect("SEEDS is a range, such as 0..700");
    let (mut restarts, mut late, mut causes, mut failed) = (0, 0, BTreeSet::new(), Vec::new());
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let Ok(ledger) = std::panic::catch_unwind(|| play(seed, |scene| scene)) else {
            failed.push(seed);
            continue;
        };
        (restarts, late) = (restarts + ledger.restarts, late + ledger.late_restarts);
        causes.extend(ledger.causes.iter().map(LossCause::to_string));
    }
    assert!(failed.is_empty(), "these seeds have failed: {failed:?}");
    assert!(restarts > late && late > 0 && causes.len() == 3, "the seeds tried too little");
}

#[test]
fn a_foreign_publisher_that_keeps_all_and_answers_has_its_runs_kept_apart() {
    for seed in [1411, 4511, 4963, 5844, 7151, 7157] {
        let ledger = play(seed, |scene| Scene {
            outages: false,
            starts_cold: false,
            joins_at: None,
            ..scene
        });
        assert!(ledger.restarts > 0 && ledger.late_restarts == 0, "seed {seed}");
    }
}

/// In the first two a later run is read during an outage. In the others a run never answers.
#[test]
fn rare_meetings_of_outages_and_restarts_add_up() {
    for seed in [4611, 4778, 13334, 55650] {
        assert!(play(seed, |scene| Scene { joins_at: None, ..scene }).restarts > 0, "seed {seed}");
    }
}

fn calm_scene(dialect: Dialect, keep: usize) -> Play {
    joined_scene(dialect, keep, None)
}

fn joined_scene(dialect: Dialect, keep: usize, joins_at: Option<u64>) -> Play {
    let scene = Scene {
        dialect,
        keep,
        mark: 10,
        restarts: false,
        replays_fail: false,
        outages: false,
        starts_cold: false,
        joins_at,
        filters: false,
    };
    Play::new(scene, fastrand::Rng::with_seed(0))
}

#[test]
fn a_reader_that_starts_now_is_owed_what_comes_before_its_first_live_message() {
    for dialect in [Dialect::Ours, Dialect::Vllm, Dialect::OldVllm] {
        for (published, restarts) in [(0, false), (0, true), (5, false), (5, true), (25, true)] {
            let mut play = joined_scene(dialect, 50, Some(published));
            if restarts {
                play.world.restart();
            }
            play.world.break_connection();
            (0..20).for_each(|_| play.world.publish(false));
            play.world.is_connected = true;
            (0..10).for_each(|_| play.world.publish(false));
            play.calm(200);
            let is_seen = restarts && (dialect == Dialect::Ours || published > 0);
            let given = play.settings.counters.messages.get();
            let outcome = (given, play.ledger.lost, play.ledger.restarts);
            assert_eq!(outcome, (30, 0, is_seen.into()), "{dialect:?} {published} {restarts}");
        }
    }
}

#[test]
fn a_live_message_from_before_the_first_answer_is_the_start() {
    let mut play = calm_scene(Dialect::Vllm, 50);
    play.settings.start = FeedStart::Now;
    play.order = Order::new(play.settings.start, None);
    play.world.hang_up();
    play.order.ask(&play.settings, &mut play.world).unwrap();
    (0..3).for_each(|_| play.world.publish(false));
    play.calm(10);
    assert_eq!((play.ledger.next, play.ledger.lost, play.ledger.restarts), (4, 0, 0));
}

#[test]
fn only_a_reader_that_cannot_keep_up_is_told_so() {
    let mut paused = calm_scene(Dialect::Ours, 50);
    for _ in 0..3 {
        (0..500).for_each(|_| paused.world.publish(false));
        paused.calm(50);
    }
    assert_eq!(paused.ledger.causes, [LossCause::Expired; 3]);

    let mut slow = calm_scene(Dialect::Ours, 50);
    for _ in 0..200 {
        (0..10).for_each(|_| slow.world.publish(false));
        slow.world.serve_replay(&mut slow.rng);
        slow.read(5);
    }
    assert_eq!(slow.ledger.causes.last(), Some(&LossCause::TooSlow));
}

#[test]
fn a_restart_is_seen_before_the_new_run_has_published() {
    for dialect in [Dialect::Ours, Dialect::Vllm] {
        let mut play = calm_scene(dialect, 50);
        play.world.restart();
        play.calm(50);
        assert_eq!(play.ledger.restarts, 1);
    }
}

#[test]
fn a_reader_that_goes_on_from_a_saved_number_sees_a_restart_before_its_first_message() {
    let mut play = calm_scene(Dialect::Vllm, 50);
    play.settings.start = FeedStart::After(0);
    play.order = Order::new(play.settings.start, None);
    play.world.hang_up();
    play.calm(10);
    play.world.restart();
    (0..5).for_each(|_| play.world.publish(true));
    play.calm(50);
    assert_eq!((play.ledger.restarts, play.ledger.next), (1, 5));
}

#[test]
fn a_restart_that_an_outage_hides_is_reported_after_it() {
    for dialect in [Dialect::Ours, Dialect::Vllm] {
        let mut play = calm_scene(dialect, 50);
        play.world.restart();
        play.world.publish(true);
        (play.world.is_connected, play.world.is_replay_down) = (true, true);
        play.world.publish(false);
        for _ in 0..100 {
            play.world.now += TICK;
            play.read(usize::MAX);
        }
        assert_eq!((play.ledger.latest_run, play.ledger.restarts), (Some(1), 0));
        play.calm(50);
        assert_eq!((play.ledger.late_restarts, play.ledger.next, play.ledger.lost), (1, 2, 0));
    }
}

#[test]
fn a_live_connection_that_has_died_unnoticed_is_replaced() {
    let mut play = calm_scene(Dialect::Ours, 50);
    play.world.is_black_hole = true;
    for _ in 0..5 {
        play.world.publish(false);
        play.calm(7);
    }
    assert!(!play.world.is_black_hole && play.has_caught_up());
}
