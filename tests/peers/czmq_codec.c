/* czmq's side of the message formats. All bytes are hex.
 *   encode FRAME...   prints the encoded message
 *   decode BYTES      prints each frame on a line
 *   signal STATUS     prints the signal's frame */

#include <czmq.h>

static zframe_t *from_hex(const char *hex) {
    zframe_t *frame = zframe_new(NULL, strlen(hex) / 2);
    for (size_t at = 0; at < zframe_size(frame); at++)
        sscanf(hex + 2 * at, "%2hhx", zframe_data(frame) + at);
    return frame;
}

static void print_hex(zframe_t *frame) {
    for (size_t at = 0; at < zframe_size(frame); at++)
        printf("%02x", zframe_data(frame)[at]);
    putchar('\n');
}

int main(int argc, char **argv) {
    if (argc >= 2 && streq(argv[1], "encode")) {
        zmsg_t *msg = zmsg_new();
        for (int index = 2; index < argc; index++) {
            zframe_t *frame = from_hex(argv[index]);
            zmsg_append(msg, &frame);
        }
        print_hex(zmsg_encode(msg));
    } else if (argc == 3 && streq(argv[1], "decode")) {
        zmsg_t *msg = zmsg_decode(from_hex(argv[2]));
        if (!msg)
            return 1;
        for (zframe_t *frame = zmsg_first(msg); frame; frame = zmsg_next(msg))
            print_hex(frame);
    } else if (argc == 3 && streq(argv[1], "signal")) {
        print_hex(zmsg_first(zmsg_new_signal(atoi(argv[2]))));
    } else {
        return 2;
    }
    return 0;
}
