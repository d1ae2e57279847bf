/* Request methods, as interned strings that compare with `==`. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

#ifndef __GI_SCANNER__

static inline const char *
_soup_intern_method (gpointer *cache, const char *name)
{
  gpointer method = g_atomic_pointer_get (cache);

  if (G_UNLIKELY (!method)) {
    method = (gpointer) g_intern_static_string (name);
    g_atomic_pointer_set (cache, method);
  }
  return (const char *) method;
}

#define _SOUP_INTERN_METHOD(name) (_soup_intern_method (&_SOUP_METHOD_##name, #name))

#define SOUP_METHOD_OPTIONS _SOUP_INTERN_METHOD (OPTIONS)
#define SOUP_METHOD_GET _SOUP_INTERN_METHOD (GET)
#define SOUP_METHOD_HEAD _SOUP_INTERN_METHOD (HEAD)
#define SOUP_METHOD_POST _SOUP_INTERN_METHOD (POST)
#define SOUP_METHOD_PUT _SOUP_INTERN_METHOD (PUT)
#define SOUP_METHOD_DELETE _SOUP_INTERN_METHOD (DELETE)
#define SOUP_METHOD_TRACE _SOUP_INTERN_METHOD (TRACE)
#define SOUP_METHOD_CONNECT _SOUP_INTERN_METHOD (CONNECT)
#define SOUP_METHOD_PATCH _SOUP_INTERN_METHOD (PATCH)
#define SOUP_METHOD_PROPFIND _SOUP_INTERN_METHOD (PROPFIND)
#define SOUP_METHOD_PROPPATCH _SOUP_INTERN_METHOD (PROPPATCH)
#define SOUP_METHOD_MKCOL _SOUP_INTERN_METHOD (MKCOL)
#define SOUP_METHOD_COPY _SOUP_INTERN_METHOD (COPY)
#define SOUP_METHOD_MOVE _SOUP_INTERN_METHOD (MOVE)
#define SOUP_METHOD_LOCK _SOUP_INTERN_METHOD (LOCK)
#define SOUP_METHOD_UNLOCK _SOUP_INTERN_METHOD (UNLOCK)

SOUP_VAR gpointer _SOUP_METHOD_OPTIONS;
SOUP_VAR gpointer _SOUP_METHOD_GET;
SOUP_VAR gpointer _SOUP_METHOD_HEAD;
SOUP_VAR gpointer _SOUP_METHOD_POST;
SOUP_VAR gpointer _SOUP_METHOD_PUT;
SOUP_VAR gpointer _SOUP_METHOD_DELETE;
SOUP_VAR gpointer _SOUP_METHOD_TRACE;
SOUP_VAR gpointer _SOUP_METHOD_CONNECT;
SOUP_VAR gpointer _SOUP_METHOD_PATCH;
SOUP_VAR gpointer _SOUP_METHOD_PROPFIND;
SOUP_VAR gpointer _SOUP_METHOD_PROPPATCH;
SOUP_VAR gpointer _SOUP_METHOD_MKCOL;
SOUP_VAR gpointer _SOUP_METHOD_COPY;
SOUP_VAR gpointer _SOUP_METHOD_MOVE;
SOUP_VAR gpointer _SOUP_METHOD_LOCK;
SOUP_VAR gpointer _SOUP_METHOD_UNLOCK;

#endif /* __GI_SCANNER__ */

G_END_DECLS
