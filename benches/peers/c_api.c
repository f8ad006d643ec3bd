/* The workloads on libzmq's C API. Arguments: WORKLOAD TRANSPORT SIZE. */

#include "load.h"

static void *flood(void *socket) {
    while (zmq_send(socket, payload, size, 0) >= 0) {
    }
    return NULL;
}

static void round_trip(void *socket) {
    zmq_send(socket, payload, size, 0);
    receive(socket);
}

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    const char *workload = argv[1], *transport = argv[2];
    size = atol(argv[3]);
    payload = memset(malloc(size), 7, size);
    void *context = zmq_ctx_new();

    if (!strcmp(workload, "throughput")) {
        void *pull = bound(context, ZMQ_PULL, transport);
        spawn(flood, connected(context, ZMQ_PUSH, pull));
        report(receive, pull);
    } else if (!strcmp(workload, "latency")) {
        void *rep = bound(context, ZMQ_REP, transport), *req = connected(context, ZMQ_REQ, rep);
        spawn(echo, rep);
        report(round_trip, req);
    }
    return 2;
}
