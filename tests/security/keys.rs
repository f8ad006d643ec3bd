//! Keys and Z85.

use zmqkit::security::{KeyPair, PublicKey, SecretKey, z85};
use zmqkit::{Context, Dealer};

use crate::support::*;

#[test]
fn the_public_key_follows_from_the_secret() {
    let keys = KeyPair::from_secret(SECRET.parse().unwrap()).unwrap();
    assert_eq!(keys.public_key().to_string(), PUBLIC);
    assert_eq!(keys.public_key().as_bytes()[..4], [0xBB, 0x88, 0x47, 0x1D]);
    assert_eq!(&SecretKey::from(keys.secret_key().expose_bytes()), keys.secret_key());
}

#[test]
fn generated_keys_differ() {
    assert!(zmqkit::libzmq::has_curve());
    let (one, other) = (new_keys(), new_keys());
    assert_ne!(one.public_key(), other.public_key());
    assert_ne!(one.secret_key(), other.secret_key());
}

#[test]
fn only_forty_characters_of_z85_make_a_key() {
    for len in [0, 5, 35, 39, 41, 45, 4000] {
        let (text, cause) = ("a".repeat(len), format!("40 characters of Z85, not {len}"));
        assert_fails(text.parse::<SecretKey>(), &cause);
        assert_fails(text.parse::<PublicKey>(), &cause);
    }
    for foreign in ["\0", " ", "\"", "~", "é"] {
        let text = format!("{}{foreign}", &SECRET[..39]);
        let error = assert_fails(text.parse::<SecretKey>(), "character 40 is not used in Z85");
        assert!(!error.to_string().contains(&SECRET[..5]));
    }
}

#[test]
fn z85_knows_its_limits() {
    assert_eq!(z85::decode("").unwrap(), b"");
    assert_eq!(z85::decode("%nSc0").unwrap(), [0xff; 4]);
    assert_fails(z85::decode("00000%nSc1"), "characters 6 to 10 are too large");
    assert_fails(z85::decode("0000"), "multiple of 5 characters, not 4");
    assert_fails(z85::encode(&[0; 5]), "multiple of 4 bytes, not 5");
}

#[test]
fn z85_round_trips() {
    let mut rng = fastrand::Rng::with_seed(85);
    for _ in 0..2000 {
        let bytes: Vec<u8> = (0..4 * rng.usize(..20)).map(|_| rng.u8(..)).collect();
        assert_eq!(z85::decode(&z85::encode(&bytes).unwrap()).unwrap(), bytes);
    }
}

#[test]
fn debug_shows_no_secret() {
    let keys = KeyPair::from_secret(SECRET.parse().unwrap()).unwrap();
    let expected = format!("KeyPair {{ public: PublicKey(\"{PUBLIC}\"), secret: SecretKey(..) }}");
    assert_eq!(format!("{keys:?}"), expected);

    let builder = Dealer::builder(&Context::new().unwrap()).plain_client("ann", "sesame");
    assert!(format!("{builder:?}").ends_with(r#"options: {"plain_client": ".."} }"#));
}
