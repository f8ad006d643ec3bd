//! Our side of each in-process workload. Each prints its figures and ends the process.

use std::collections::VecDeque;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::Duration;

use zmqkit::kind::{Kind, Receives, Sends};
use zmqkit::{
    Context, Dealer, Frame, Proxy, Pub, Pull, Push, RawHandle, Reactor, Rep, Req, Result, Router,
    Socket, Sub,
};

use crate::feeds;
use crate::stopwatch::*;

const IN_FLIGHT: usize = 100;

struct Workload {
    ctx: Context,
    /// For the sockets that connect.
    far_ctx: Context,
    transport: String,
    payload: &'static [u8],
}

/// `extra` is the broker's count of idle sockets and of waiting timers.
pub(crate) fn run(name: &str, transport: &str, size: usize, extra: [usize; 2]) -> Result<()> {
    let ctx = Context::builder().max_sockets(extra[0] + 1023).build()?;
    // czmq has one context for a process, and `tmq`'s workloads share one.
    let shared = transport == "inproc" || name == "broker" || name.starts_with("async");
    let far_ctx = if shared { ctx.clone() } else { Context::new()? };
    let payload = &*vec![7; size].leak();
    let workload = Workload { ctx, far_ctx, transport: transport.into(), payload };
    let on_tokio = |task: std::pin::Pin<Box<dyn Future<Output = Result<()>> + Send>>| {
        let runtime = tokio::runtime::Runtime::new()?;
        runtime.block_on(runtime.spawn(task)).expect("the workload panicked")
    };
    match name {
        "throughput" => workload.throughput(),
        #[cfg(feature = "curve")]
        "curve" => workload.curve(),
        "fan-out" => workload.fan_out(8),
        "wide-fan-out" => workload.fan_out(300),
        "delays" => workload.delays(Duration::ZERO),
        "busy-delays" => {
            start_two_busy_threads();
            workload.delays(Duration::ZERO)
        }
        "flood-delays" => workload.start_flood().and_then(|()| workload.delays(FLOOD_PAUSE)),
        "numbered-feed" => feeds::numbered(payload),
        "plain-feed" => feeds::plain(payload),
        "task-throughput" => workload.task_throughput(),
        "task-requests" => workload.task_requests(),
        "latency" => workload.round_trips(|| {}),
        "trickle" => workload.round_trips(|| thread::sleep(TRICKLE_PAUSE)),
        "forward" => workload.forward(),
        "broker" => workload.broker(extra),
        "proxy-pipeline" => workload.proxy_pipeline(our_proxy),
        "proxy-requests" => workload.proxy_requests(our_proxy),
        "c-proxy-pipeline" => workload.proxy_pipeline(libzmqs_proxy),
        "c-proxy-requests" => workload.proxy_requests(libzmqs_proxy),
        "async-throughput" => on_tokio(Box::pin(workload.async_throughput())),
        "async-latency" => on_tokio(Box::pin(workload.async_latency())),
        _ => panic!("there is no workload {name}"),
    }
}

impl Workload {
    fn new_endpoint(&self) -> String {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        match &*self.transport {
            "tcp" => "tcp://127.0.0.1:*".into(),
            "ipc" => "ipc://*".into(),
            _ => format!("inproc://{}", SERIAL.fetch_add(1, Ordering::Relaxed)),
        }
    }

    /// A socket bound on the workload's transport, and one connected to it.
    fn pair<B: Kind, C: Kind>(&self) -> Result<(Socket<B>, Socket<C>)> {
        let bound = Socket::bind(&self.ctx, self.new_endpoint())?;
        let connected = Socket::connect(&self.far_ctx, bound.endpoint())?;
        Ok((bound, connected))
    }

    fn throughput(self) -> Result<()> {
        let (pull, push): (Pull, Push) = self.pair()?;
        self.flood(push, pull)
    }

    #[cfg(feature = "curve")]
    fn curve(self) -> Result<()> {
        use zmqkit::security::KeyPair;
        let (server, client) = (KeyPair::generate()?, KeyPair::generate()?);
        let pull = Pull::builder(&self.ctx).curve_server_for_anyone(&server);
        let push = Push::builder(&self.far_ctx).curve_client(&client, server.public_key());
        let pull = pull.bind(self.new_endpoint())?;
        self.flood(push.connect(pull.endpoint())?, pull)
    }

    fn fan_out(self, subscribers: usize) -> Result<()> {
        let publisher = Pub::builder(&self.ctx).no_drop(true).bind(self.new_endpoint())?;
        let subscribe = || Sub::builder(&self.far_ctx).subscribe("").connect(publisher.endpoint());
        for _ in 1..subscribers {
            let (mut subscriber, mut counter) = (subscribe()?, Counter::default());
            thread::spawn(move || {
                while subscriber.recv().is_ok() {
                    counter.step();
                }
            });
        }
        let last = subscribe()?;
        thread::sleep(SETTLING);
        self.flood(publisher, last)
    }

    fn round_trips(self, pause: impl Fn()) -> Result<()> {
        let (rep, mut req): (Rep, Req) = self.pair()?;
        thread::spawn(|| echo(rep));
        let mut stopwatch = Stopwatch::start();
        loop {
            req.send(self.payload)?;
            req.recv()?;
            stopwatch.step();
            pause();
        }
    }

    fn start_flood(&self) -> Result<()> {
        let (mut pull, mut push): (Pull, Push) = self.pair()?;
        thread::spawn(move || while push.send(&FLOOD).is_ok() {});
        thread::spawn(move || while pull.recv().is_ok() {});
        Ok(())
    }

    fn delays(&self, pause: Duration) -> Result<()> {
        let (rep, mut req): (Rep, Req) = self.pair()?;
        thread::spawn(|| echo(rep));
        report_delays(pause, || {
            req.send(self.payload).unwrap();
            req.recv().unwrap();
        })
    }

    fn task_throughput(self) -> Result<()> {
        let (pull, push): (Pull, Push) = self.pair()?;
        thread::spawn(move || {
            on_one_thread(async {
                let mut push = push.into_async().unwrap();
                while push.send(self.payload).await.is_ok() {}
            })
        });
        on_one_thread(async {
            let (mut pull, mut stopwatch) = (pull.into_async()?, Stopwatch::start());
            loop {
                pull.recv().await?;
                stopwatch.step();
            }
        })
    }

    fn task_requests(self) -> Result<()> {
        let router = Router::bind(&self.ctx, self.new_endpoint())?;
        let endpoint = router.endpoint().to_owned();
        thread::spawn(move || {
            on_one_thread(async {
                for _ in 0..ASKERS {
                    let req = Req::connect(&self.far_ctx, &endpoint).and_then(Req::into_async);
                    let mut req = req.unwrap();
                    tokio::spawn(async move {
                        while req.send(self.payload).await.is_ok() && req.recv().await.is_ok() {}
                    });
                }
                std::future::pending::<()>().await
            })
        });
        on_one_thread(async {
            let (mut router, mut stopwatch) = (router.into_async()?, Stopwatch::start());
            loop {
                let request = router.recv().await?;
                router.send(request).await?;
                stopwatch.step();
            }
        })
    }

    fn forward(self) -> Result<()> {
        let (mut input, mut source): (Pull, Push) = self.pair()?;
        let (mut sink, mut output): (Pull, Push) = self.pair()?;
        report_stage(
            || source.send(("peer1", "", self.payload)).unwrap(),
            || output.send(input.recv().unwrap()).unwrap(),
            || drop(sink.recv().unwrap()),
        )
    }

    fn broker(self, [sockets, timers]: [usize; 2]) -> Result<()> {
        let ((frontend, client), (backend, mut worker)): ((Router, Dealer), (Router, Dealer)) =
            (self.pair()?, self.pair()?);
        (0..IN_FLIGHT).try_for_each(|_| worker.send(("", self.payload)))?;
        thread::spawn(|| echo(worker));
        let idle_sockets = (0..sockets).map(|_| Pull::new(&self.ctx)).collect::<Result<_>>()?;
        let (ready, is_ready) = std::sync::mpsc::channel();
        thread::spawn(move || {
            let mut reactor = load_balancer(frontend, backend, idle_sockets, timers).unwrap();
            ready.send(()).unwrap();
            reactor.run(&mut VecDeque::new()).unwrap();
        });
        is_ready.recv().unwrap();
        self.pipelined(client)
    }

    fn proxy_pipeline(self, proxy: fn(Pull, Push)) -> Result<()> {
        let ((input, push), (output, pull)): ((Pull, Push), (Push, Pull)) =
            (self.pair()?, self.pair()?);
        thread::spawn(move || proxy(input, output));
        self.flood(push, pull)
    }

    fn proxy_requests(self, proxy: fn(Router, Dealer)) -> Result<()> {
        let ((frontend, client), (backend, worker)): ((Router, Dealer), (Dealer, Dealer)) =
            (self.pair()?, self.pair()?);
        thread::spawn(move || proxy(frontend, backend));
        thread::spawn(|| echo(worker));
        self.pipelined(client)
    }

    async fn async_throughput(self) -> Result<()> {
        let (pull, push): (Pull, Push) = self.pair()?;
        let (mut pull, mut push) = (pull.into_async()?, push.into_async()?);
        tokio::spawn(async move { while push.send(self.payload).await.is_ok() {} });
        let mut stopwatch = Stopwatch::start();
        loop {
            pull.recv().await?;
            stopwatch.step();
        }
    }

    async fn async_latency(self) -> Result<()> {
        let (rep, req): (Rep, Req) = self.pair()?;
        let (mut rep, mut req) = (rep.into_async()?, req.into_async()?);
        tokio::spawn(async move {
            while let Ok(request) = rep.recv().await {
                rep.send(request).await.unwrap();
            }
        });
        let mut stopwatch = Stopwatch::start();
        loop {
            req.send(self.payload).await?;
            req.recv().await?;
            stopwatch.step();
        }
    }

    fn flood(self, mut from: Socket<impl Sends>, mut to: Socket<impl Receives>) -> Result<()> {
        thread::spawn(move || while from.send(self.payload).is_ok() {});
        let mut stopwatch = Stopwatch::start();
        loop {
            to.recv()?;
            stopwatch.step();
        }
    }

    fn pipelined(&self, mut client: Dealer) -> Result<()> {
        (0..IN_FLIGHT).try_for_each(|_| client.send(("", self.payload)))?;
        let mut stopwatch = Stopwatch::start();
        loop {
            client.recv()?;
            client.send(("", self.payload))?;
            stopwatch.step();
        }
    }
}

fn our_proxy<F: Receives, B: Sends>(frontend: Socket<F>, backend: Socket<B>) {
    Proxy::new(frontend, backend).run().unwrap();
}

/// Called from here, so that both proxies get the same load.
fn libzmqs_proxy<F, B>(mut frontend: Socket<F>, mut backend: Socket<B>) {
    unsafe extern "C" {
        fn zmq_proxy(frontend: *mut c_void, backend: *mut c_void, capture: *mut c_void) -> c_int;
    }
    // SAFETY: only this thread uses the sockets, and the call lasts until the process ends.
    unsafe { zmq_proxy(frontend.raw_handle(), backend.raw_handle(), std::ptr::null_mut()) };
}

fn echo<K: Sends + Receives>(mut socket: Socket<K>) -> Result<()> {
    loop {
        let msg = socket.recv()?;
        socket.send(msg)?;
    }
}

/// `examples/lruqueue3.rs`, with bystanders.
fn load_balancer(
    frontend: Router,
    backend: Router,
    idle_sockets: Vec<Pull>,
    timers: usize,
) -> Result<Reactor<VecDeque<Frame>>> {
    let mut reactor: Reactor<VecDeque<Frame>> = Reactor::new()?;
    for socket in idle_sockets {
        let key = reactor.add(socket)?;
        reactor.on_message(key, |_, _, _| Ok(()));
    }
    for index in 0..timers {
        reactor.after(Duration::from_secs(3600 + index as u64), |_, _| Ok(()));
    }
    let (clients, workers) = (reactor.add(frontend)?, reactor.add(backend)?);
    reactor.pause(clients);
    reactor.on_message(clients, move |idle, cx, mut msg| {
        msg.wrap(idle.pop_front().ok_or("no worker is idle")?);
        if idle.is_empty() {
            cx.pause(clients);
        }
        Ok(cx[workers].send(msg)?)
    });
    reactor.on_message(workers, move |idle, cx, mut msg| {
        idle.extend(msg.unwrap());
        cx.resume(clients);
        if msg.len() > 1 {
            cx[clients].send(msg)?;
        }
        Ok(())
    });
    Ok(reactor)
}
