/* The feature that tells a response's type from its first bytes. */

#pragma once

#include "soup-message-body.h"

G_BEGIN_DECLS

/**
 * SoupContentSniffer:
 *
 * A [iface@SessionFeature] that finds the type of each response as a browser does, by the
 * WHATWG's MIME Sniffing standard.
 *
 * A session that has one emits [signal@Message::content-sniffed] before any of a body is read.
 */
#define SOUP_TYPE_CONTENT_SNIFFER (soup_content_sniffer_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupContentSniffer, soup_content_sniffer, SOUP, CONTENT_SNIFFER, GObject)

/**
 * soup_content_sniffer_new:
 *
 * Creates a sniffer, to add to a session.
 *
 * Returns: (transfer full): the sniffer
 */
SOUP_AVAILABLE_IN_ALL
SoupContentSniffer *soup_content_sniffer_new (void);

/**
 * soup_content_sniffer_sniff:
 * @sniffer: a sniffer
 * @msg: a message with its response headers
 * @buffer: the start of the body, of which 512 bytes count, or two frames of MP3
 * @params: (out) (nullable) (element-type utf8 utf8) (transfer full): the parameters of
 *   `Content-Type`
 *
 * Finds the type of a response.
 *
 * Returns: (transfer full): the media type
 */
SOUP_AVAILABLE_IN_ALL
char *soup_content_sniffer_sniff (SoupContentSniffer *sniffer,
                                  SoupMessage *msg,
                                  GBytes *buffer,
                                  GHashTable **params);

G_END_DECLS
