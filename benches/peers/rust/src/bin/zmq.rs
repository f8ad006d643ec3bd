//! The workloads on `zmq` and `tmq`. Arguments: `WORKLOAD TRANSPORT SIZE`.

#[allow(dead_code)]
#[path = "../../../../compare/stopwatch.rs"]
mod stopwatch;

use futures_util::{SinkExt, StreamExt};
use stopwatch::{Stopwatch, report_stage};
use tmq::AsZmqSocket;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn forward(payload: &[u8]) -> Result {
    let ctx = zmq::Context::new();
    let pipe = |endpoint| -> Result<_> {
        let (push, pull) = (ctx.socket(zmq::PUSH)?, ctx.socket(zmq::PULL)?);
        pull.bind(endpoint)?;
        push.connect(endpoint)?;
        Ok((push, pull))
    };
    let ((source, input), (output, sink)) = (pipe("inproc://in")?, pipe("inproc://out")?);
    report_stage(
        || source.send_multipart([b"peer1", &b""[..], payload], 0).unwrap(),
        || output.send_multipart(input.recv_multipart(0).unwrap(), 0).unwrap(),
        || drop(sink.recv_multipart(0).unwrap()),
    )
}

fn blocking_throughput(endpoint: &str, payload: &'static [u8]) -> Result {
    let (pull, push) =
        (zmq::Context::new().socket(zmq::PULL)?, zmq::Context::new().socket(zmq::PUSH)?);
    pull.bind(endpoint)?;
    push.connect(&pull.get_last_endpoint()?.map_err(|_| "the endpoint is not text")?)?;
    std::thread::spawn(move || while push.send(payload, 0).is_ok() {});
    let mut stopwatch = Stopwatch::start();
    loop {
        pull.recv_msg(0)?;
        stopwatch.step();
    }
}

fn endpoint_of(socket: &impl AsZmqSocket) -> Result<String> {
    Ok(socket.get_socket().get_last_endpoint()?.map_err(|_| "the endpoint is not text")?)
}

async fn throughput(endpoint: &str, payload: &'static [u8]) -> Result {
    let ctx = tmq::Context::new();
    let mut pull = tmq::pull(&ctx).bind(endpoint)?;
    let mut push = tmq::push(&ctx).connect(&endpoint_of(&pull)?)?;
    tokio::spawn(async move { while push.send(tmq::Message::from(payload)).await.is_ok() {} });
    let mut stopwatch = Stopwatch::start();
    while let Some(msg) = pull.next().await {
        msg?;
        stopwatch.step();
    }
    Ok(())
}

async fn latency(endpoint: &str, payload: &'static [u8]) -> Result {
    let ctx = tmq::Context::new();
    let mut rep = tmq::reply(&ctx).bind(endpoint)?;
    let mut req = tmq::request(&ctx).connect(&endpoint_of(&rep)?)?;
    tokio::spawn(async move {
        loop {
            let (request, sender) = rep.recv().await.unwrap();
            rep = sender.send(request).await.unwrap();
        }
    });
    let mut stopwatch = Stopwatch::start();
    loop {
        req = req.send(tmq::Message::from(payload).into()).await?.recv().await?.1;
        stopwatch.step();
    }
}

fn main() -> Result {
    let [_, workload, transport, size] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: zmq WORKLOAD TRANSPORT SIZE".into());
    };
    let payload = &*vec![7; size.parse()?].leak();
    let endpoint = if transport == "tcp" { "tcp://127.0.0.1:*" } else { "inproc://async" };
    let runtime = || tokio::runtime::Runtime::new();
    match workload.as_str() {
        "forward" => forward(payload),
        "throughput" => blocking_throughput(endpoint, payload),
        "async-throughput" => runtime()
            .map(|runtime| runtime.block_on(runtime.spawn(throughput(endpoint, payload))))??,
        "async-latency" => runtime()
            .map(|runtime| runtime.block_on(runtime.spawn(latency(endpoint, payload))))??,
        _ => Err("unknown workload".into()),
    }
}
