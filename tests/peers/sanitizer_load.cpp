// Traffic for .ci/sanitizers that crosses threads wherever our C++ does: the buffer pool, batches,
// spinning, the reaper's visits, name lookups, counters and closing.

#include <zmq.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <thread>
#include <vector>

#include "extensions.h"
#include "sanitizer_observer.hpp"

#define CHECK(condition)                                                                           \
    ((condition) ? (void) 0                                                                        \
                 : (fprintf (stderr, "line %d: %s\n", __LINE__, zmq_strerror (errno)), abort ()))

namespace
{
const size_t sizes[] = {0, 33, 34, 100, 1000, 2049, 20000, 300000};

struct context_t
{
    ~context_t () { CHECK (zmq_ctx_term (raw) == 0); }
    void *const raw = zmq_ctx_new ();
};

struct socket_t
{
    socket_t (const context_t &context_, int type_) : raw (zmq_socket (context_.raw, type_))
    {
        CHECK (raw);
        set (ZMQ_LINGER, 5000);
        const zmq::observer_t observer = observing::make ();
        CHECK (zmq_setsockopt (raw, ZMQKIT_OBSERVER, &observer, sizeof observer) == 0);
    }

    ~socket_t () { zmq_close (raw); }

    void set (int option_, int value_)
    {
        CHECK (zmq_setsockopt (raw, option_, &value_, sizeof value_) == 0);
    }

    std::string bind (const char *endpoint_)
    {
        char bound[256];
        size_t size = sizeof bound;
        CHECK (zmq_bind (raw, endpoint_) == 0);
        CHECK (zmq_getsockopt (raw, ZMQ_LAST_ENDPOINT, bound, &size) == 0);
        return bound;
    }

    void connect (const std::string &endpoint_) { CHECK (zmq_connect (raw, endpoint_.c_str ()) == 0); }

    void send (const std::string &body_)
    {
        CHECK (zmq_send (raw, body_.data (), body_.size (), 0) >= 0);
    }

    //  Waits as zmqkit does: first by spinning, and then outside any call on the socket.
    void receive (zmq_msg_t *frame_)
    {
        zmq_msg_init (frame_);
        while (zmq_msg_recv (frame_, raw, ZMQ_DONTWAIT) < 0) {
            CHECK (errno == EAGAIN);
            zmq_pollitem_t signal = {NULL, get (ZMQ_FD), ZMQ_POLLIN, 0};
            CHECK (get (ZMQKIT_SPIN) || zmq_poll (&signal, 1, 30000) == 1);
        }
    }

    std::string receive ()
    {
        zmq_msg_t frame;
        receive (&frame);
        const std::string body (static_cast<char *> (zmq_msg_data (&frame)), zmq_msg_size (&frame));
        zmq_msg_close (&frame);
        return body;
    }

    int get (int option_)
    {
        int value;
        size_t size = sizeof value;
        CHECK (zmq_getsockopt (raw, option_, &value, &size) == 0);
        return value;
    }

    void *const raw;
};

std::string body (int number_)
{
    return std::string (sizes[number_ % (number_ % 50 < 8 ? 8 : 6)], static_cast<char> (number_));
}

void pause_ms (int ms_)
{
    std::this_thread::sleep_for (std::chrono::milliseconds (ms_));
}

void flood (const context_t &near_, const context_t &far_, const char *any_, std::vector<zmq_msg_t> &kept_)
{
    const int count = 20000;
    socket_t pull (near_, ZMQ_PULL);
    const std::string endpoint = pull.bind (any_);
    std::thread sender ([&] {
        socket_t push (far_, ZMQ_PUSH);
        push.set (ZMQ_HEARTBEAT_IVL, 5);
        push.set (ZMQ_HEARTBEAT_TIMEOUT, 30000);
        push.set (ZMQ_LINGER, -1);
        push.connect (endpoint);
        for (int number = 0; number != count; ++number)
            push.send (body (number));
    });
    for (int number = 0; number != count; ++number) {
        if (number % 101 == 0) {
            kept_.emplace_back ();
            pull.receive (&kept_.back ());
        } else
            CHECK (pull.receive () == body (number));
    }
    sender.join ();
}

void round_trips (const context_t &near_, const context_t &far_, const char *any_)
{
    const int count = 3000;
    socket_t rep (near_, ZMQ_REP), req (far_, ZMQ_REQ);
    req.connect (rep.bind (any_));
    std::thread server ([&] {
        for (int number = 0; number != count; ++number)
            rep.send (rep.receive ());
    });
    for (int number = 0; number != count; ++number) {
        req.send (body (number));
        CHECK (req.receive () == body (number));
    }
    server.join ();
}

//  The publisher's pauses are around the delay of the reaper's visits.
void subscribers_come_and_go (const context_t &near_, const context_t &far_, const char *any_)
{
    socket_t publisher (near_, ZMQ_PUB);
    std::string endpoint = publisher.bind (any_);
    if (endpoint.compare (0, 3, "tcp") == 0)
        endpoint = "tcp://localhost" + endpoint.substr (endpoint.rfind (':'));
    const auto churn = [&] {
        for (int round = 0; round != 150; ++round) {
            socket_t subscriber (far_, ZMQ_SUB);
            subscriber.set (ZMQ_LINGER, 0);
            CHECK (zmq_setsockopt (subscriber.raw, ZMQ_SUBSCRIBE, "", 0) == 0);
            subscriber.connect (endpoint);
            subscriber.connect ("inproc://nobody");
            pause_ms (round % 8);
        }
    };
    std::thread first (churn), second (churn);
    for (int number = 0; number != 1200; ++number) {
        publisher.send (body (number));
        if (number % 20 == 0)
            pause_ms (number / 20 % 20);
    }
    first.join ();
    second.join ();
}

//  The ROUTER is only asked about its peer, so the reaper is the one that lets it go.
void peers_leave_while_asked_about ()
{
    const context_t context;
    socket_t router (context, ZMQ_ROUTER);
    router.bind ("inproc://asked");
    for (int round = 0; round != 20; ++round) {
        std::string identity;
        {
            socket_t dealer (context, ZMQ_DEALER);
            dealer.connect ("inproc://asked");
            dealer.send ("hello");
            identity = router.receive ();
            CHECK (router.receive () == "hello");
        }
        while (zmq_setsockopt (router.raw, ZMQKIT_FIND_PEER, identity.data (), identity.size ()) == 0)
            pause_ms (1);
    }
}

void marks_change_during_a_late_bind ()
{
    const context_t context;
    for (int round = 0; round != 100; ++round) {
        const std::string name = "inproc://late" + std::to_string (round);
        socket_t push (context, ZMQ_PUSH), pull (context, ZMQ_PULL);
        push.connect (name);
        std::thread binder ([&] { pull.bind (name.c_str ()); });
        for (int mark = 100; mark != 150; ++mark) {
            push.set (ZMQ_SNDHWM, mark);
            push.send ("early");
        }
        binder.join ();
        for (int count = 0; count != 50; ++count)
            CHECK (pull.receive () == "early");
    }
}
}

int main ()
{
    std::vector<zmq_msg_t> kept;
    const char *const endpoints[][3] = {{"tcp://127.0.0.1:*", "tcp://127.0.0.1:*", "tcp://127.0.0.1:*"},
                                        {"ipc://*", "ipc://*", "ipc://*"},
                                        {"inproc://a", "inproc://b", "inproc://c"}};
    for (const auto &any : endpoints) {
        const context_t near, other;
        const context_t &far = strncmp (any[0], "inproc", 6) == 0 ? near : other;
        round_trips (near, far, any[0]);
        std::thread beside ([&] { subscribers_come_and_go (near, far, any[1]); });
        flood (near, far, any[2], kept);
        beside.join ();
    }
    peers_leave_while_asked_about ();
    marks_change_during_a_late_bind ();
    //  After their contexts, and on a thread that never had one.
    std::thread ([&] {
        for (zmq_msg_t &frame : kept)
            zmq_msg_close (&frame);
    }).join ();
    CHECK (observing::looks > 0);
    printf ("load: done, with %zu frames kept\n", kept.size ());
}
