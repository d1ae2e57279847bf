/* The names of the types and the HTTP versions, so that headers can mention each other's in any order. */

#pragma once

#include <gio/gio.h>
#include <gmodule.h>

#include "soup-status.h"
#include "soup-version.h"

G_BEGIN_DECLS

typedef struct _SoupAuth SoupAuth;
typedef struct _SoupAuthDomain SoupAuthDomain;
typedef struct _SoupCompressionDictionaryRequest SoupCompressionDictionaryRequest;
typedef struct _SoupCookie SoupCookie;
typedef struct _SoupCookieJar SoupCookieJar;
typedef struct _SoupHSTSEnforcer SoupHSTSEnforcer;
typedef struct _SoupHSTSPolicy SoupHSTSPolicy;
typedef struct _SoupMessage SoupMessage;
typedef struct _SoupMessageHeaders SoupMessageHeaders;
typedef struct _SoupMessageMetrics SoupMessageMetrics;
typedef struct _SoupMultipart SoupMultipart;
typedef struct _SoupServer SoupServer;
typedef struct _SoupServerMessage SoupServerMessage;
typedef struct _SoupSession SoupSession;
typedef struct _SoupSessionFeature SoupSessionFeature;
typedef struct _SoupWebsocketConnection SoupWebsocketConnection;
typedef struct _SoupWebsocketExtension SoupWebsocketExtension;

/**
 * SoupHTTPVersion:
 * @SOUP_HTTP_1_0: HTTP/1.0
 * @SOUP_HTTP_1_1: HTTP/1.1
 * @SOUP_HTTP_2_0: HTTP/2
 * @SOUP_HTTP_3_0: HTTP/3, which only Bisque has
 *
 * A version of HTTP.
 */
typedef enum {
  SOUP_HTTP_1_0 = 0,
  SOUP_HTTP_1_1 = 1,
  SOUP_HTTP_2_0 = 2,
  SOUP_HTTP_3_0 = 3
} SoupHTTPVersion;

#define SOUP_TYPE_HTTP_VERSION (soup_http_version_get_type ())
G_END_DECLS
