/* Closes a race in the test programs' own helper, which hangs cases at random on any library.
 *
 * soup_test_server_get_uri() has the server's thread add a listener. It can see the
 * result and return before that thread has locked a mutex on the caller's stack.
 * Here it waits for the thread before it clears the mutex.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <glib-object.h>
#include <semaphore.h>

static __thread GMainLoop *server_loop;

GUri *soup_test_server_get_uri(GObject *server, const char *scheme, const char *host)
{
    __typeof__(soup_test_server_get_uri) *original = dlsym(RTLD_NEXT, __func__);
    server_loop = g_object_get_data(server, "GMainLoop");
    GUri *uri = original(server, scheme, host);
    server_loop = NULL;
    return uri;
}

static gboolean post(gpointer semaphore)
{
    sem_post(semaphore);
    return G_SOURCE_REMOVE;
}

void g_mutex_clear(GMutex *mutex)
{
    __typeof__(g_mutex_clear) *original = dlsym(RTLD_NEXT, __func__);
    if (server_loop) {
        sem_t reached;
        sem_init(&reached, 0, 0);
        g_main_context_invoke(g_main_loop_get_context(server_loop), post, &reached);
        while (sem_wait(&reached) != 0)
            continue;
        sem_destroy(&reached);
    }
    original(mutex);
}
