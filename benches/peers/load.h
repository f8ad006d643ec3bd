/* What the C peers share: the stopwatch, and the threads that supply load through the C API. */

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <zmq.h>

#define BATCH 32
#define FULL_QUEUE 1000
#define IN_FLIGHT 100

static size_t size;
static char *payload;

/* Of all threads. */
static atomic_long steps;

static double seconds_on(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static void run_batch(void (*step)(void *), void *socket) {
    for (int done = 0; done < BATCH; done++)
        step(socket);
    steps += BATCH;
}

static double run_for(double seconds, void (*step)(void *), void *socket) {
    double start = seconds_on(CLOCK_MONOTONIC), elapsed;
    steps = 0;
    do
        run_batch(step, socket);
    while ((elapsed = seconds_on(CLOCK_MONOTONIC) - start) < (steps < FULL_QUEUE ? 1 : seconds));
    return elapsed;
}

/* Prints steps a second and CPU microseconds a step, and ends the process, as `stopwatch.rs` does. */
static void report(void (*step)(void *), void *socket) {
    run_for(0.1, step, socket);
    double cpu = seconds_on(CLOCK_PROCESS_CPUTIME_ID), elapsed = run_for(0.3, step, socket);
    printf("%f %f\n", steps / elapsed, (seconds_on(CLOCK_PROCESS_CPUTIME_ID) - cpu) * 1e6 / steps);
    fflush(stdout);
    _exit(0);
}

static void spawn(void *(*task)(void *), void *argument) {
    pthread_t thread;
    pthread_create(&thread, NULL, task, argument);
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
