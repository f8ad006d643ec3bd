//! Allow and deny lists. Every peer here is at 127.0.0.1, or on ipc.

use std::net::{IpAddr, Ipv4Addr};

use zmqkit::security::{Authenticator, AuthenticatorBuilder, Refusal};
use zmqkit::{Context, Dealer};

use crate::common::*;
use crate::support::*;

const HERE: Ipv4Addr = Ipv4Addr::LOCALHOST;
const ELSEWHERE: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 2);

fn refusal(ctx: &Context, rules: AuthenticatorBuilder, endpoint: &str) -> Option<Refusal> {
    let mut server = Dealer::builder(ctx).authenticate_addresses().bind(endpoint).unwrap();
    let knocked = knock(&mut rules.spawn().unwrap(), &mut server, Dealer::builder(ctx));
    knocked.map(|msg| assert_eq!(msg.user_id(), None)).err()
}

#[test]
fn lists_decide_for_tcp_peers() {
    use Refusal::*;
    let (ctx, _watchdog) = setup();
    let rules = || Authenticator::builder(&ctx);
    // At an IPv6 socket, libzmq reports an IPv4 peer as ::ffff:127.0.0.1.
    for endpoint in [ANY_PORT, "tcp://[::ffff:127.0.0.1]:*"] {
        for (rules, expected) in [
            (rules().allow([ELSEWHERE, HERE]), None),
            (rules().allow([HERE.to_ipv6_mapped()]), None),
            (rules().allow([ELSEWHERE]), Some(AddressNotAllowed)),
            (rules().allow(Vec::<IpAddr>::new()), Some(AddressNotAllowed)),
            (rules().allow_ipc(), Some(AddressNotAllowed)),
            (rules().deny([ELSEWHERE]), None),
            (rules().deny([HERE]), Some(AddressDenied)),
            (rules().deny([HERE]).allow([HERE]), Some(AddressDenied)),
            (rules().allow_network([0; 4], 0), None),
            (rules().allow_network(ELSEWHERE, 30), None),
            (rules().allow_network(ELSEWHERE, 31), Some(AddressNotAllowed)),
            (rules().allow_network([0_u16; 8], 0), Some(AddressNotAllowed)),
            (rules().deny_network(ELSEWHERE.to_ipv6_mapped(), 126), Some(AddressDenied)),
            (rules().any_curve_key().password("ann", "sesame"), Some(NoRule)),
        ] {
            let described = format!("{rules:?} at {endpoint}");
            assert_eq!(refusal(&ctx, rules, endpoint), expected, "{described}");
        }
    }
}

#[cfg(unix)]
#[test]
fn an_allow_list_admits_ipc_peers_only_when_told_to() {
    let ((ctx, _watchdog), rules) = (setup(), Authenticator::builder);
    let all_of_ipv4 = rules(&ctx).allow_network([0; 4], 0);
    assert_eq!(refusal(&ctx, all_of_ipv4, "ipc://*"), Some(Refusal::AddressNotAllowed));
    assert_eq!(refusal(&ctx, rules(&ctx).deny([HERE]), "ipc://*"), None);

    let me = rustix::process::geteuid().as_raw();
    let only_me =
        rules(&ctx).allow_ipc().callback(move |request, listed| match request.peer.address {
            zmqkit::security::PeerAddress::Ipc { uid, .. } if uid == me => listed,
            other => Err(Refusal::Denied(other.to_string())),
        });
    assert_eq!(refusal(&ctx, only_me, "ipc://*"), None);
}

#[test]
fn addresses_come_before_credentials_and_the_callback() {
    let (ctx, _watchdog) = setup();
    let rules = Authenticator::builder(&ctx).deny([HERE]).any_curve_key().password("ann", "sesame");
    let mut auth = rules.callback(|_, _| Ok(Default::default())).spawn().unwrap();
    assert_eq!(log_in(&ctx, &mut auth, "ann", "sesame"), Err(Refusal::AddressDenied));
    assert_eq!(present(&ctx, &mut auth, &new_keys()), Err(Refusal::AddressDenied));
}

#[test]
fn an_allowed_address_still_needs_credentials() {
    let (ctx, _watchdog) = setup();
    let mut auth = Authenticator::builder(&ctx).allow([HERE]).spawn().unwrap();
    assert_eq!(log_in(&ctx, &mut auth, "ann", "sesame"), Err(Refusal::NoRule));
    assert_eq!(present(&ctx, &mut auth, &new_keys()), Err(Refusal::NoRule));
}

#[test]
fn a_prefix_cannot_be_longer_than_its_address() {
    let rules = Authenticator::builder(&Context::new().unwrap()).deny_network(HERE, 33);
    assert_fails(rules.spawn(), "127.0.0.1/33 has a prefix of more than 32 bits");
}
