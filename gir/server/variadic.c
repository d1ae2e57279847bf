/* The server's constructor, which Rust cannot define. */

#include "soup-server.h"

SoupServer *
soup_server_new (const char *optname1, ...)
{
  va_list options;

  va_start (options, optname1);
  GObject *server = g_object_new_valist (SOUP_TYPE_SERVER, optname1, options);
  va_end (options);
  return SOUP_SERVER (server);
}
