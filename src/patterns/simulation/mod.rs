//! The brokers', workers' and clients' own structs, played against each other on a simulated clock.
//!
//! A seed chooses a [`Scenario`]. `SEEDS=FROM..TO` runs others than the first few hundred,
//! which is best done with `--release`.

mod clients;
mod network;
mod scenario;
mod sites;
mod verdict;
mod workers;
mod world;

use self::scenario::{Link, Load, Scenario, Trouble};
use self::world::World;

fn assert_promises(scenario_of: impl Fn(u64) -> Option<Scenario>) {
    let seeds = std::env::var("SEEDS").unwrap_or("0..300".into());
    let (from, to) = seeds.split_once("..").expect("SEEDS is FROM..TO");
    let broken = (from.parse().unwrap()..to.parse().unwrap()).filter_map(|seed: u64| {
        let scenario = scenario_of(seed)?;
        let fault = World::play(&scenario).err()?;
        println!("seed {seed}: {fault}\n    {scenario:?}");
        Some(seed)
    });
    assert_eq!(broken.collect::<Vec<_>>(), [0; 0], "these seeds broke a promise");
}

#[test]
fn every_seed_keeps_the_promises() {
    assert_promises(|seed| Some(Scenario::new(seed)));
}

#[test]
fn fixed_identities_need_no_numbers_while_the_broker_reads_of_departures() {
    assert_promises(|seed| {
        let scenario = Scenario { correlate: false, ..Scenario::new(seed) };
        let has_names = scenario.groups.iter().any(|group| group.link == Link::Named);
        let freezes = scenario.troubles.iter().any(|it| matches!(it.1, Trouble::FreezeBroker(..)));
        let is_behind = freezes || scenario.load == Load::Flood;
        (has_names && !is_behind && !scenario.is_system_libzmq).then_some(scenario)
    });
}

#[test]
fn seeds_that_once_broke_a_promise_keep_it() {
    for seed in [2653, 4603, 4797, 26_214, 38_778] {
        assert_eq!(World::play(&Scenario::new(seed)).err(), None, "seed {seed}");
    }
}

#[test]
fn a_seed_plays_the_same_way_each_time() {
    for scenario in (0..10).map(Scenario::new) {
        assert_eq!(World::play(&scenario), World::play(&scenario));
    }
}

#[test]
fn strict_order_is_seen_to_collapse() {
    let overloads = (0..).map(Scenario::new).filter(|scenario| scenario.load == Load::Overload);
    let faults = overloads.take(10).filter_map(|mut scenario| {
        scenario.keep_order = true;
        World::play(&scenario).err()
    });
    assert!(faults.filter(|fault| fault.contains("of capacity")).count() >= 5);
}
