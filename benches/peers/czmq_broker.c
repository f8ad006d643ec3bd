/* The load-balancing broker on czmq's zloop and zmsg.
 *   broker TRANSPORT SIZE   with its load in the same process
 *   FRONTEND BACKEND        for outside peers */

#include <czmq.h>

#include "load.h"

static zsock_t *frontend, *backend;
static zlist_t *idle;

static int on_request(zloop_t *loop, zsock_t *socket, void *unused) {
    zmsg_t *msg = zmsg_recv(socket);
    if (!msg)
        return -1;
    zmsg_wrap(msg, zlist_pop(idle));
    zmsg_send(&msg, backend);
    if (zlist_size(idle) == 0)
        zloop_reader_end(loop, frontend);
    return 0;
}

static int on_reply(zloop_t *loop, zsock_t *socket, void *unused) {
    zmsg_t *msg = zmsg_recv(socket);
    if (!msg)
        return -1;
    zlist_append(idle, zmsg_unwrap(msg));
    if (zlist_size(idle) == 1)
        zloop_reader(loop, frontend, on_request, NULL);
    if (zmsg_size(msg) > 1)
        zmsg_send(&msg, frontend);
    zmsg_destroy(&msg);
    return 0;
}

static void *serve(void *unused) {
    zloop_t *loop = zloop_new();
    idle = zlist_new();
    zloop_reader(loop, backend, on_reply, NULL);
    zloop_start(loop);
    _exit(0);
}

static zsock_t *open_socket(int type, const char *endpoint) {
    zsock_t *socket = zsock_new(type);
    if (zsock_attach(socket, endpoint, type == ZMQ_ROUTER))
        abort();
    return socket;
}

int main(int argc, char **argv) {
    if (argc == 3) {
        frontend = open_socket(ZMQ_ROUTER, argv[1]);
        backend = open_socket(ZMQ_ROUTER, argv[2]);
        printf("frontend: %s\nbackend: %s\n", zsock_endpoint(frontend), zsock_endpoint(backend));
        fflush(stdout);
        serve(NULL);
    }
    if (argc != 4)
        return 2;
    size = atol(argv[3]);
    payload = memset(malloc(size), 7, size);
    bool tcp = streq(argv[2], "tcp");
    frontend = open_socket(ZMQ_ROUTER, tcp ? "tcp://127.0.0.1:*" : "inproc://frontend");
    backend = open_socket(ZMQ_ROUTER, tcp ? "tcp://127.0.0.1:*" : "inproc://backend");
    void *client = zsock_resolve(open_socket(ZMQ_DEALER, zsock_endpoint(frontend)));
    void *worker = zsock_resolve(open_socket(ZMQ_DEALER, zsock_endpoint(backend)));
    for (int greeting = 0; greeting < IN_FLIGHT; greeting++)
        send_request(worker);
    spawn(echo, worker);
    spawn(serve, NULL);
    report_pipelined(client);
}
