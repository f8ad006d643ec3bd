//! Seeded random operations, checked against a plain `Vec`.

use fastrand::Rng;
use zmsg::Msg;

type Model = Vec<Vec<u8>>;

fn frame(rng: &mut Rng) -> Vec<u8> {
    let len = [0, 0, 1, 5, 254, 255, 300][rng.usize(..7)];
    (0..len).map(|_| rng.u8(..)).collect()
}

fn pop(model: &mut Model) -> Option<Vec<u8>> {
    (!model.is_empty()).then(|| model.remove(0))
}

#[test]
fn operations_agree_with_the_model() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (mut msg, mut model): (Msg, Model) = Default::default();
        for _ in 0..200 {
            let new = frame(&mut rng);
            match rng.u8(..9) {
                0 => {
                    msg.push(new.clone());
                    model.insert(0, new);
                }
                1 | 2 => {
                    msg.append(new.clone());
                    model.push(new);
                }
                3 => {
                    msg.wrap(new.clone());
                    model.splice(..0, [new, vec![]]);
                }
                4 | 5 => assert_eq!(msg.pop(), pop(&mut model), "seed {seed}"),
                6 => assert_eq!(msg.pop_back(), model.pop(), "seed {seed}"),
                7 => {
                    assert_eq!(msg.unwrap(), pop(&mut model), "seed {seed}");
                    if model.len() > 1 && model[0].is_empty() {
                        model.remove(0);
                    }
                }
                _ => msg = msg.take_envelope().reply(msg),
            }
            assert_eq!(msg[..], model[..], "seed {seed}");
            assert_eq!(msg.content_size(), model.concat().len());
        }
        assert_eq!(msg.into_iter().collect::<Model>(), model, "seed {seed}");
    }
}

#[test]
fn a_cut_encoding_decodes_only_at_a_frame_boundary() {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let model: Model = (0..rng.usize(..6)).map(|_| frame(&mut rng)).collect();
        let prefix = |frames: usize| model[..frames].iter().cloned().collect::<Msg>();
        let ends: Vec<_> = (0..=model.len()).map(|n| prefix(n).encode().unwrap().len()).collect();
        let encoded = prefix(model.len()).encode().unwrap();
        for cut in 0..=encoded.len() {
            let expected = ends.iter().position(|&end| end == cut).map(prefix);
            assert_eq!(Msg::decode(&encoded[..cut]).ok(), expected, "seed {seed}, cut {cut}");
        }
    }
}

#[test]
fn random_bytes_never_print_a_control_character() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..2000 {
        let msg: Msg = [rng.u8(..), rng.u8(..)].map(|byte| vec![b'a', byte]).into();
        let dump = msg.to_string();
        assert_eq!(dump.lines().count(), 3);
        assert!(!dump.contains(|c: char| c.is_control() && c != '\n'), "{dump:?}");
    }
}

#[test]
fn long_messages_agree_with_the_model() {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let (mut msg, mut model): (Msg, Model) = Default::default();
        for n in 0..1000_u16 {
            let new = n.to_be_bytes().to_vec();
            // Each seed leans its own way: to one end, to both, or to a queue.
            match (rng.u64(..4) * (seed % 5) + rng.u64(..3)) % 6 {
                _ if rng.u8(..) == 0 => {
                    let at = rng.usize(..model.len() + 3);
                    assert_eq!(msg.split_off(at)[..], model.split_off(at.min(model.len())));
                    msg.truncate(at / 2);
                    model.truncate(at / 2);
                }
                0 | 4 => {
                    msg.push_front(new.clone());
                    model.insert(0, new);
                }
                1 | 5 => {
                    msg.push_back(new.clone());
                    model.push(new);
                }
                2 => assert_eq!(msg.pop_front(), pop(&mut model), "seed {seed}"),
                _ => assert_eq!(msg.pop_back(), model.pop(), "seed {seed}"),
            }
            assert_eq!(msg[..], model[..], "seed {seed}");
        }
        assert_eq!(Vec::from(msg), model, "seed {seed}");
    }
}

#[test]
fn adding_at_either_end_moves_each_frame_a_few_times() {
    const STEPS: usize = 20_000;
    let steps: [fn(&mut Msg); 4] = [
        |msg| msg.push("x"),
        |msg| msg.wrap("x"),
        |msg| {
            msg.push("x");
            msg.append("x");
        },
        |msg| {
            msg.append("x");
            msg.append("x");
            msg.pop();
        },
    ];
    // How many frames each step adds in front.
    for (step, in_front) in steps.into_iter().zip([1, 2, 1, -1]) {
        let (mut msg, mut moved) = (Msg::from(["a", "b", "c"]), 0);
        for _ in 0..STEPS {
            let (len, address) = (msg.len(), msg[1..].as_ptr());
            step(&mut msg);
            if msg[1_usize.saturating_add_signed(in_front)..].as_ptr() != address {
                moved += len;
            }
        }
        assert!(moved < 20 * STEPS, "{moved} frames were moved");
    }
}

#[test]
fn an_envelope_ends_at_the_first_delimiter_of_the_callers_choice() {
    let mut msg: Msg = ["a", "", "|", "b", "|"].into();
    assert!(msg.take_envelope_at("?").is_none());
    assert_eq!(msg.take_envelope_at("|").unwrap().reply("r"), ["a", "", "|", "r"]);
    assert_eq!(msg, ["b", "|"]);
    assert_eq!(msg.take_envelope_at(b"|").unwrap().len(), 2);
    assert!(msg.is_empty());
}
