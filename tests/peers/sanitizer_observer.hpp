// Stands in for zmqkit's observer and meters, which are Rust and so hidden from the sanitizers. Each
// call touches what the real one does, so that one that is too late, or on the wrong thread, shows.

#pragma once

#include <atomic>
#include <cstdlib>
#include <cstring>

#include "precompiled.hpp"
#include "cause.hpp"

namespace observing
{
using zmq::meter_t;
typedef std::atomic<size_t> count_t;

static count_t looks;

//  Relaxed, so that it puts no two threads in order.
inline void touch (void *count_)
{
    static_cast<count_t *> (count_)->fetch_add (1, std::memory_order_relaxed);
}

inline void check (const meter_t *meter_)
{
    if (!meter_->calls)
        abort ();
}

inline void look (zmq::tally_t &tally_)
{
    touch (&looks);
    tally_.next_look = tally_.bytes.words[0].load (std::memory_order_relaxed) + 4096;
}

inline meter_t *open ();

static const meter_t::calls_t calls = {
  open,
  [] (meter_t *ends_) { free (ends_); },
  [] (meter_t *meter_, void *state_, const char *) { touch (state_), check (meter_); },
  [] (meter_t *meter_) { return look (meter_->written), false; },
  [] (meter_t *meter_) { return look (meter_->read), true; },
  [] (meter_t *meter_, int, size_t) { check (meter_); },
  [] (meter_t *meter_, int, const void *, size_t) { check (meter_); },
  [] (meter_t *meter_, char *, size_t) { return check (meter_), size_t (0); }};

inline meter_t *open ()
{
    void *const memory = aligned_alloc (alignof (meter_t), 2 * sizeof (meter_t));
    meter_t *const ends = static_cast<meter_t *> (memset (memory, 0, 2 * sizeof (meter_t)));
    ends[0].calls = ends[1].calls = &calls;
    return ends;
}

inline void notify (void *state_, int notice_, zmq::cause_t, const char *, const char *, meter_t *meter_)
{
    touch (state_);
    if (meter_)
        check (meter_);
    if (notice_ == zmq::observer_t::released)
        delete static_cast<count_t *> (state_);
}

inline zmq::observer_t make ()
{
    return {notify, new count_t (0), touch, &calls};
}
}
