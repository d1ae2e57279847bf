/* The session's variadic constructor, which Rust cannot define. */

#include "soup-session.h"

SoupSession *
soup_session_new_with_options (const char *optname1, ...)
{
    va_list options;

    va_start (options, optname1);
    GObject *session = g_object_new_valist (SOUP_TYPE_SESSION, optname1, options);
    va_end (options);
    return SOUP_SESSION (session);
}
