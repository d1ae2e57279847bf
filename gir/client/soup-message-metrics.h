/* The times and sizes of an exchange. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupMessageMetrics:
 *
 * The times and sizes of a message's last attempt.
 *
 * They are collected when the message has %SOUP_MESSAGE_COLLECT_METRICS. Times are in
 * microseconds of [func@GLib.get_monotonic_time], and 0 for a step that has not happened.
 * On HTTP/2, header sizes are those before compression, and sizes on the wire count one
 * frame header for each piece of data.
 */
#define SOUP_TYPE_MESSAGE_METRICS (soup_message_metrics_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_message_metrics_get_type (void);

/**
 * soup_message_metrics_copy:
 * @metrics: the metrics
 *
 * Takes a snapshot.
 *
 * Returns: (transfer full): the copy
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageMetrics *soup_message_metrics_copy (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_free:
 * @metrics: the metrics
 *
 * Frees a copy.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_metrics_free (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_fetch_start:
 * @metrics: the metrics
 *
 * Gets the time when the message was queued, or last restarted.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_fetch_start (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_dns_start:
 * @metrics: the metrics
 *
 * Gets the time when the lookup of the host began, if the message opened a connection.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_dns_start (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_dns_end:
 * @metrics: the metrics
 *
 * Gets the time when the lookup of the host ended.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_dns_end (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_connect_start:
 * @metrics: the metrics
 *
 * Gets the time when connecting began, if the message opened a connection.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_connect_start (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_connect_end:
 * @metrics: the metrics
 *
 * Gets the time when the connection was ready, with any tunnel and TLS handshake done.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_connect_end (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_tls_start:
 * @metrics: the metrics
 *
 * Gets the time when the TLS handshake began.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_tls_start (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_request_start:
 * @metrics: the metrics
 *
 * Gets the time when the request was about to be written.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_request_start (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_response_start:
 * @metrics: the metrics
 *
 * Gets the time when the first bytes of the response came.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_response_start (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_response_end:
 * @metrics: the metrics
 *
 * Gets the time when the response ended, or the message failed.
 *
 * Returns: the time, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_response_end (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_request_header_bytes_sent:
 * @metrics: the metrics
 *
 * Gets the size of the request head as it was sent.
 *
 * Returns: the size in bytes
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_request_header_bytes_sent (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_request_body_size:
 * @metrics: the metrics
 *
 * Gets the size of the request body sent so far, without its framing.
 *
 * Returns: the size in bytes
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_request_body_size (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_request_body_bytes_sent:
 * @metrics: the metrics
 *
 * Gets the size of the request body sent so far, with its framing.
 *
 * Returns: the size in bytes
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_request_body_bytes_sent (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_response_header_bytes_received:
 * @metrics: the metrics
 *
 * Gets the size of the response heads received.
 *
 * Returns: the size in bytes
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_response_header_bytes_received (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_response_body_size:
 * @metrics: the metrics
 *
 * Gets the size of the response body read so far, after decoding.
 *
 * Returns: the size in bytes
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_response_body_size (SoupMessageMetrics *metrics);

/**
 * soup_message_metrics_get_response_body_bytes_received:
 * @metrics: the metrics
 *
 * Gets the size of the response body received so far, with its framing and before
 * decoding.
 *
 * Returns: the size in bytes
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_metrics_get_response_body_bytes_received (SoupMessageMetrics *metrics);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (SoupMessageMetrics, soup_message_metrics_free)

G_END_DECLS
