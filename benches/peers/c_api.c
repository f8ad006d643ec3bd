/* The workloads on libzmq's C API. Arguments: WORKLOAD TRANSPORT SIZE. */

#include "load.h"

#include <sys/prctl.h>

static const char *any_endpoint;

static void bind_socket(void *socket) {
    if (zmq_bind(socket, any_endpoint))
        abort();
}

static void connect_to(void *socket, void *server) {
    char endpoint[256];
    size_t length = sizeof endpoint;
    if (zmq_getsockopt(server, ZMQ_LAST_ENDPOINT, endpoint, &length) || zmq_connect(socket, endpoint))
        abort();
}

static void set(void *socket, int option, const void *value, size_t length) {
    if (zmq_setsockopt(socket, option, value, length))
        abort();
}

static void use_curve(void *server, void *client) {
    char public_key[41], secret_key[41];
    zmq_curve_keypair(public_key, secret_key);
    set(server, ZMQ_CURVE_SERVER, &(int){1}, sizeof(int));
    set(server, ZMQ_CURVE_SECRETKEY, secret_key, sizeof secret_key);
    set(client, ZMQ_CURVE_SERVERKEY, public_key, sizeof public_key);
    zmq_curve_keypair(public_key, secret_key);
    set(client, ZMQ_CURVE_PUBLICKEY, public_key, sizeof public_key);
    set(client, ZMQ_CURVE_SECRETKEY, secret_key, sizeof secret_key);
}

static void *flood(void *socket) {
    while (zmq_send(socket, payload, size, 0) >= 0) {
    }
    return NULL;
}

static void *count_receives(void *socket) {
    for (;;)
        run_batch(receive, socket);
    return NULL;
}

static void round_trip(void *socket) {
    zmq_send(socket, payload, size, 0);
    receive(socket);
}

static void round_trip_and_pause(void *socket) {
    round_trip(socket);
    usleep(10000);
}

static void *subscriber(void *context, void *publisher) {
    void *socket = zmq_socket(context, ZMQ_SUB);
    set(socket, ZMQ_SUBSCRIBE, "", 0);
    connect_to(socket, publisher);
    return socket;
}

static void *flood_with_1k(void *socket) {
    static const char message[1024];
    while (zmq_send(socket, message, sizeof message, 0) >= 0) {
    }
    return NULL;
}

static void *keep_busy(void *nothing) {
    for (volatile int forever = 1; forever;) {
    }
    return nothing;
}

static int by_size(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* As `report_delays` in `stopwatch.rs`. */
static void report_delays(void *socket, int pause) {
    static double delays[1 << 20];
    int count = 0;
    double start = seconds_on(CLOCK_MONOTONIC), asked;
    while ((asked = seconds_on(CLOCK_MONOTONIC)) < start + 0.7 || !count) {
        round_trip(socket);
        if (asked > start + 0.1)
            delays[count++] = (seconds_on(CLOCK_MONOTONIC) - asked) * 1e6;
        if (pause)
            usleep(pause);
    }
    qsort(delays, count, sizeof *delays, by_size);
    printf("%f %f\n", delays[count / 2], delays[count * 99 / 100]);
    fflush(stdout);
    _exit(0);
}

/* These two as in `feeds.rs`. */
static void publish_steadily(const char *wanted, long rate) {
    char endpoint[256], message[100] = {7};
    size_t length = sizeof endpoint;
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_PUB);
    set(socket, ZMQ_XPUB_NODROP, &(int){1}, sizeof(int));
    if (zmq_bind(socket, wanted) || zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, endpoint, &length))
        abort();
    puts(endpoint);
    fflush(stdout);
    prctl(PR_SET_TIMERSLACK, 1);
    for (double due = seconds_on(CLOCK_MONOTONIC);;) {
        zmq_send(socket, message, sizeof message, 0);
        double early = (due += 1.0 / rate) - seconds_on(CLOCK_MONOTONIC);
        if (early > 0)
            nanosleep(&(struct timespec){0, early * 1e9}, NULL);
    }
}

static void subscribe(const char *endpoint) {
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_SUB);
    set(socket, ZMQ_SUBSCRIBE, "", 0);
    if (zmq_connect(socket, endpoint))
        abort();
    receive(socket);
    puts("receiving");
    fflush(stdout);
    count_receives(socket);
}

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    const char *workload = argv[1], *transport = argv[2];
    if (!strcmp(workload, "steady-publish"))
        publish_steadily(argv[2], atol(argv[3]));
    if (!strcmp(workload, "steady-subscribe"))
        subscribe(argv[2]);
    size = atol(argv[3]);
    payload = memset(malloc(size), 7, size);
    int inproc = !strcmp(transport, "inproc");
    any_endpoint = inproc ? "inproc://c" : strcmp(transport, "tcp") ? "ipc://*" : "tcp://127.0.0.1:*";
    void *near = zmq_ctx_new(), *far = inproc ? near : zmq_ctx_new();

    if (!strcmp(workload, "throughput") || !strcmp(workload, "curve")) {
        void *pull = zmq_socket(near, ZMQ_PULL), *push = zmq_socket(far, ZMQ_PUSH);
        if (!strcmp(workload, "curve"))
            use_curve(pull, push);
        bind_socket(pull);
        connect_to(push, pull);
        spawn(flood, push);
        report(receive, pull);
    } else if (strstr(workload, "fan-out")) {
        void *publisher = zmq_socket(near, ZMQ_PUB);
        set(publisher, ZMQ_XPUB_NODROP, &(int){1}, sizeof(int));
        bind_socket(publisher);
        for (int others = 1; others < (strstr(workload, "wide") ? 300 : 8); others++)
            spawn(count_receives, subscriber(far, publisher));
        void *last = subscriber(far, publisher);
        usleep(200000);
        spawn(flood, publisher);
        report(receive, last);
    } else if (!strcmp(workload, "latency") || !strcmp(workload, "trickle")) {
        void *rep = zmq_socket(near, ZMQ_REP), *req = zmq_socket(far, ZMQ_REQ);
        bind_socket(rep);
        connect_to(req, rep);
        spawn(echo, rep);
        report(strcmp(workload, "trickle") ? round_trip : round_trip_and_pause, req);
    } else if (strstr(workload, "delays")) {
        int flooded = !strcmp(workload, "flood-delays");
        for (int busy = 0; busy < 2 && !strcmp(workload, "busy-delays"); busy++)
            spawn(keep_busy, NULL);
        if (flooded) {
            void *pull = zmq_socket(near, ZMQ_PULL), *push = zmq_socket(far, ZMQ_PUSH);
            bind_socket(pull);
            connect_to(push, pull);
            spawn(flood_with_1k, push);
            spawn(count_receives, pull);
        }
        void *rep = zmq_socket(near, ZMQ_REP), *req = zmq_socket(far, ZMQ_REQ);
        bind_socket(rep);
        connect_to(req, rep);
        spawn(echo, rep);
        report_delays(req, flooded ? 1000 : 0);
    }
    return 2;
}
