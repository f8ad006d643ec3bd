/* What the C peers share: the stopwatch, and the threads that supply load through the C API. */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <zmq.h>

#define IN_FLIGHT 100

static size_t size;
static char *payload;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static double rate_over(double seconds, void (*step)(void *), void *socket) {
    double start = now(), elapsed;
    long steps = 0;
    do {
        for (int batch = 0; batch < 32; batch++, steps++)
            step(socket);
    } while ((elapsed = now() - start) < seconds);
    return steps / elapsed;
}

/* Prints steps a second and ends the process, with the same times as `stopwatch.rs`. */
static void report(void (*step)(void *), void *socket) {
    rate_over(0.1, step, socket);
    printf("%f\n", rate_over(0.4, step, socket));
    fflush(stdout);
    _exit(0);
}

static void spawn(void *(*task)(void *), void *argument) {
    pthread_t thread;
    pthread_create(&thread, NULL, task, argument);
}

/* A new socket connected to where `server` is bound. */
static void *connected(void *context, int type, void *server) {
    char endpoint[256];
    size_t length = sizeof endpoint;
    void *socket = zmq_socket(context, type);
    if (zmq_getsockopt(server, ZMQ_LAST_ENDPOINT, endpoint, &length) || zmq_connect(socket, endpoint))
        abort();
    return socket;
}

static void *bound(void *context, int type, const char *transport) {
    static int serial;
    char endpoint[64];
    if (!strcmp(transport, "inproc"))
        sprintf(endpoint, "inproc://%d", serial++);
    else
        strcpy(endpoint, strcmp(transport, "tcp") ? "ipc://*" : "tcp://127.0.0.1:*");
    void *socket = zmq_socket(context, type);
    if (zmq_bind(socket, endpoint))
        abort();
    return socket;
}

static void receive(void *socket) {
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    do
        zmq_msg_recv(&frame, socket, 0);
    while (zmq_msg_more(&frame));
    zmq_msg_close(&frame);
}

static void *echo(void *socket) {
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    while (zmq_msg_recv(&frame, socket, 0) >= 0)
        zmq_msg_send(&frame, socket, zmq_msg_more(&frame) ? ZMQ_SNDMORE : 0);
    return NULL;
}

static void send_request(void *dealer) {
    zmq_send(dealer, "", 0, ZMQ_SNDMORE);
    zmq_send(dealer, payload, size, 0);
}

static void pipelined_request(void *dealer) {
    receive(dealer);
    send_request(dealer);
}

static void report_pipelined(void *dealer) {
    for (int request = 0; request < IN_FLIGHT; request++)
        send_request(dealer);
    report(pipelined_request, dealer);
}
