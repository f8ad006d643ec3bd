/* A czmq peer for the security tests. The first argument names the command. */

#include <czmq.h>

static zcert_t *load (const char *path)
{
    zcert_t *cert = zcert_load (path);
    if (!cert) {
        printf ("czmq cannot load %s\n", path);
        exit (1);
    }
    return cert;
}

static void show (zcert_t *cert)
{
    printf ("%s\n%s\n", zcert_public_txt (cert), zcert_secret_txt (cert));
    zlist_t *names = zcert_meta_keys (cert);
    zlist_sort (names, (zlist_compare_fn *) strcmp);
    for (char *name = zlist_first (names); name; name = zlist_next (names))
        printf ("%s=%s\n", name, zcert_meta (cert, name));
}

static int create (const char *path, char **pairs)
{
    zcert_t *cert = zcert_new ();
    for (; pairs[0] && pairs[1]; pairs += 2)
        zcert_set_meta (cert, pairs[0], "%s", pairs[1]);
    show (cert);
    return zcert_save (cert, path) != 0;
}

static int ask (const char *endpoint, const char *own, const char *server)
{
    zsock_t *socket = zsock_new (ZMQ_REQ);
    zcert_apply (load (own), socket);
    zsock_set_curve_serverkey (socket, zcert_public_txt (load (server)));
    if (zsock_connect (socket, "%s", endpoint) != 0 || zstr_send (socket, "ping") != 0)
        return 1;
    printf ("reply: %s\n", zstr_recv (socket));
    zsock_destroy (&socket);
    return 0;
}

/* Answers each request with the `name` in its sender's certificate, until it is killed. */
static int serve (const char *own, const char *folder)
{
    zactor_t *auth = zactor_new (zauth, NULL);
    zstr_sendx (auth, "CURVE", folder, NULL);
    zsock_wait (auth);
    zsock_t *socket = zsock_new (ZMQ_REP);
    zcert_apply (load (own), socket);
    zsock_set_curve_server (socket, 1);
    /* zsock_bind would pick the port itself. */
    zmq_bind (zsock_resolve (socket), "tcp://127.0.0.1:*");
    printf ("endpoint: %s\n", zsock_last_endpoint (socket));
    for (zframe_t *request; (request = zframe_recv (socket)); zframe_destroy (&request))
        zstr_send (socket, zframe_meta (request, "name"));
    return 1;
}

int main (int argc, char **argv)
{
    setvbuf (stdout, NULL, _IOLBF, 0);
    if (argc >= 3 && streq (argv[1], "create"))
        return create (argv[2], argv + 3);
    if (argc == 5 && streq (argv[1], "ask"))
        return ask (argv[2], argv[3], argv[4]);
    if (argc == 4 && streq (argv[1], "serve"))
        return serve (argv[2], argv[3]);
    if (argc != 3 || !streq (argv[1], "show"))
        return 2;
    show (load (argv[2]));
    return 0;
}
