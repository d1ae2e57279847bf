/* Reading server-sent events from a response. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupServerSentEvent:
 *
 * An event that an [class@EventReader] has read.
 *
 * In its strings, U+FFFD stands for a NUL and for bytes that are not UTF-8.
 */
typedef struct _SoupServerSentEvent SoupServerSentEvent;

#define SOUP_TYPE_SERVER_SENT_EVENT (soup_server_sent_event_get_type ())
SOUP_AVAILABLE_IN_BISQUE
GType soup_server_sent_event_get_type (void);

/**
 * soup_server_sent_event_copy:
 * @event: an event
 *
 * Copies an event.
 *
 * Returns: (transfer full): the copy
 */
SOUP_AVAILABLE_IN_BISQUE
SoupServerSentEvent *soup_server_sent_event_copy (SoupServerSentEvent *event);

/**
 * soup_server_sent_event_free:
 * @event: an event
 *
 * Frees an event.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_server_sent_event_free (SoupServerSentEvent *event);

/**
 * soup_server_sent_event_get_event_type:
 * @event: an event
 *
 * Gets the `event` field.
 *
 * Returns: the type, which is `message` if the server gave none
 */
SOUP_AVAILABLE_IN_BISQUE
const char *soup_server_sent_event_get_event_type (SoupServerSentEvent *event);

/**
 * soup_server_sent_event_get_data:
 * @event: an event
 *
 * Gets the `data` fields, with a line feed between each two.
 *
 * Returns: the data
 */
SOUP_AVAILABLE_IN_BISQUE
const char *soup_server_sent_event_get_data (SoupServerSentEvent *event);

/**
 * soup_server_sent_event_get_id:
 * @event: an event
 *
 * Gets the latest `id` field, of this event or an earlier one.
 *
 * Returns: the ID, which is empty if there was none
 */
SOUP_AVAILABLE_IN_BISQUE
const char *soup_server_sent_event_get_id (SoupServerSentEvent *event);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (SoupServerSentEvent, soup_server_sent_event_free)

/**
 * SoupEventReader:
 *
 * Reads the events of a `text/event-stream` response, as the HTML Standard says.
 *
 * It does not reconnect. To go on after the stream's end, wait for the reconnection time, and
 * send the message again with the last event ID as `Last-Event-ID`.
 */
#define SOUP_TYPE_EVENT_READER (soup_event_reader_get_type ())
SOUP_AVAILABLE_IN_BISQUE
G_DECLARE_FINAL_TYPE (SoupEventReader, soup_event_reader, SOUP, EVENT_READER, GObject)

/**
 * SoupEventReader:max-event-size:
 *
 * The most bytes that one event may have, or 0 for no limit. A larger one fails the stream with
 * %G_IO_ERROR_MESSAGE_TOO_LARGE.
 */

/**
 * soup_event_reader_new:
 * @msg: a message with its response headers
 * @body: the body of the response
 *
 * Creates a reader. Its first read fails with %G_IO_ERROR_INVALID_DATA unless the status is 200
 * and the type is `text/event-stream`.
 *
 * Returns: (transfer full): the reader
 */
SOUP_AVAILABLE_IN_BISQUE
SoupEventReader *soup_event_reader_new (SoupMessage *msg, GInputStream *body);

/**
 * soup_event_reader_next_event:
 * @reader: a reader
 * @cancellable: (nullable): a cancellable
 * @error: a place for an error
 *
 * Waits for the next event. A call that is cancelled loses nothing, and the next one goes on.
 *
 * Returns: (transfer full) (nullable): the event, or %NULL at the stream's end or after an error
 */
SOUP_AVAILABLE_IN_BISQUE
SoupServerSentEvent *soup_event_reader_next_event (SoupEventReader *reader,
                                                   GCancellable *cancellable,
                                                   GError **error);

/**
 * soup_event_reader_next_event_async:
 * @reader: a reader
 * @io_priority: the priority of the reading
 * @cancellable: (nullable): a cancellable
 * @callback: (scope async): called when the event is there
 * @data: data for @callback
 *
 * Does [method@EventReader.next_event] without blocking.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_event_reader_next_event_async (SoupEventReader *reader,
                                         int io_priority,
                                         GCancellable *cancellable,
                                         GAsyncReadyCallback callback,
                                         gpointer data);

/**
 * soup_event_reader_next_event_finish:
 * @reader: a reader
 * @result: the result that the callback got
 * @error: a place for an error
 *
 * Finishes [method@EventReader.next_event_async].
 *
 * Returns: (transfer full) (nullable): the event, or %NULL at the stream's end or after an error
 */
SOUP_AVAILABLE_IN_BISQUE
SoupServerSentEvent *soup_event_reader_next_event_finish (SoupEventReader *reader,
                                                          GAsyncResult *result,
                                                          GError **error);

/**
 * soup_event_reader_dup_last_event_id:
 * @reader: a reader
 *
 * Gets the ID of the last complete event, or else the request's `Last-Event-ID`.
 *
 * Returns: (transfer full): the ID, which is empty if there is none
 */
SOUP_AVAILABLE_IN_BISQUE
char *soup_event_reader_dup_last_event_id (SoupEventReader *reader);

/**
 * soup_event_reader_get_reconnection_time:
 * @reader: a reader
 *
 * Gets how long the server wants the client to wait before it reconnects.
 *
 * Returns: the seconds, or -1 if the server has not said
 */
SOUP_AVAILABLE_IN_BISQUE
double soup_event_reader_get_reconnection_time (SoupEventReader *reader);

/**
 * soup_event_reader_get_max_event_size:
 * @reader: a reader
 *
 * Gets [property@EventReader:max-event-size].
 *
 * Returns: the bytes
 */
SOUP_AVAILABLE_IN_BISQUE
guint64 soup_event_reader_get_max_event_size (SoupEventReader *reader);

/**
 * soup_event_reader_set_max_event_size:
 * @reader: a reader
 * @size: the bytes
 *
 * Sets [property@EventReader:max-event-size].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_event_reader_set_max_event_size (SoupEventReader *reader, guint64 size);

G_END_DECLS
