/* The workloads on libzmq's C API. Arguments: WORKLOAD TRANSPORT SIZE. */

#include "load.h"

#define SUBSCRIBERS 8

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

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    const char *workload = argv[1], *transport = argv[2];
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
    } else if (!strcmp(workload, "fan-out")) {
        void *publisher = zmq_socket(near, ZMQ_PUB);
        set(publisher, ZMQ_XPUB_NODROP, &(int){1}, sizeof(int));
        bind_socket(publisher);
        for (int others = 1; others < SUBSCRIBERS; others++)
            spawn(count_receives, subscriber(far, publisher));
        void *last = subscriber(far, publisher);
        spawn(flood, publisher);
        report(receive, last);
    } else if (!strcmp(workload, "latency") || !strcmp(workload, "trickle")) {
        void *rep = zmq_socket(near, ZMQ_REP), *req = zmq_socket(far, ZMQ_REQ);
        bind_socket(rep);
        connect_to(req, rep);
        spawn(echo, rep);
        report(strcmp(workload, "trickle") ? round_trip : round_trip_and_pause, req);
    }
    return 2;
}
