/* The body of a server's request or response. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupMemoryUse:
 * @SOUP_MEMORY_STATIC: the data never changes, and is never freed
 * @SOUP_MEMORY_TAKE: the caller gives the data up, to be freed with `g_free()`
 * @SOUP_MEMORY_COPY: the data is copied
 *
 * Who owns the data that a caller passes.
 */
typedef enum {
  SOUP_MEMORY_STATIC = 0,
  SOUP_MEMORY_TAKE = 1,
  SOUP_MEMORY_COPY = 2
} SoupMemoryUse;

#define SOUP_TYPE_MEMORY_USE (soup_memory_use_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_memory_use_get_type (void);

/**
 * SoupMessageBody:
 * @data: (array length=length) (element-type guint8): the whole body, or %NULL
 * @length: the number of bytes appended
 *
 * A body, as a sequence of chunks.
 *
 * @data is set by [method@MessageBody.flatten], which a [class@Server] calls on a request's
 * body before the handler. A NUL follows it, and it lasts until the body changes.
 */
typedef struct {
  const char *data;
  goffset length;
} SoupMessageBody;

#define SOUP_TYPE_MESSAGE_BODY (soup_message_body_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_message_body_get_type (void);

/**
 * soup_message_body_new:
 *
 * Creates an empty body.
 *
 * Returns: (transfer full): the body
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageBody *soup_message_body_new (void);

/**
 * soup_message_body_ref:
 * @body: a body
 *
 * Adds a reference.
 *
 * Returns: (transfer full): @body
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageBody *soup_message_body_ref (SoupMessageBody *body);

/**
 * soup_message_body_unref:
 * @body: a body
 *
 * Drops a reference, and frees the body with the last.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_unref (SoupMessageBody *body);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (SoupMessageBody, soup_message_body_unref)

/**
 * soup_message_body_set_accumulate:
 * @body: a body
 * @accumulate: whether to keep chunks
 *
 * Sets whether chunks are kept once they have been received or written, as they are at first.
 *
 * Turn it off to stream a body of any size in constant memory. A request's chunks are then seen
 * only by [signal@ServerMessage::got-chunk].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_set_accumulate (SoupMessageBody *body, gboolean accumulate);

/**
 * soup_message_body_get_accumulate:
 * @body: a body
 *
 * Gets the setting of [method@MessageBody.set_accumulate].
 *
 * Returns: whether chunks are kept
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_body_get_accumulate (SoupMessageBody *body);

/**
 * soup_message_body_append:
 * @body: a body
 * @use: who owns @data
 * @data: (array length=length) (element-type guint8): some bytes
 * @length: their number
 *
 * Adds a chunk.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_append (SoupMessageBody *body,
                               SoupMemoryUse use,
                               gconstpointer data,
                               gsize length);

/**
 * soup_message_body_append_take: (rename-to soup_message_body_append)
 * @body: a body
 * @data: (array length=length) (transfer full): some bytes
 * @length: their number
 *
 * Adds a chunk, and takes over its memory.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_append_take (SoupMessageBody *body, guchar *data, gsize length);

/**
 * soup_message_body_append_bytes:
 * @body: a body
 * @buffer: some bytes
 *
 * Adds a chunk, without copying.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_append_bytes (SoupMessageBody *body, GBytes *buffer);

/**
 * soup_message_body_truncate:
 * @body: a body
 *
 * Empties the body.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_truncate (SoupMessageBody *body);

/**
 * soup_message_body_complete:
 * @body: a body
 *
 * Marks the end of a body that is sent in chunks.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_complete (SoupMessageBody *body);

/**
 * soup_message_body_flatten:
 * @body: a body
 *
 * Joins the chunks that the body holds, and sets its `data` field unless some were discarded.
 *
 * Returns: (transfer full): the joined chunks
 */
SOUP_AVAILABLE_IN_ALL
GBytes *soup_message_body_flatten (SoupMessageBody *body);

/**
 * soup_message_body_get_chunk:
 * @body: a body
 * @offset: an offset in the body
 *
 * Gets the bytes from an offset to the end of the chunk that holds it. At the end of a complete
 * body that is an empty chunk.
 *
 * Returns: (transfer full) (nullable): the bytes, or %NULL if they are still to come or were
 *   discarded
 */
SOUP_AVAILABLE_IN_ALL
GBytes *soup_message_body_get_chunk (SoupMessageBody *body, goffset offset);

/**
 * soup_message_body_got_chunk:
 * @body: a body
 * @chunk: a chunk that was received
 *
 * Appends a chunk, if the body accumulates.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_got_chunk (SoupMessageBody *body, GBytes *chunk);

/**
 * soup_message_body_wrote_chunk:
 * @body: a body
 * @chunk: the first chunk, which was written
 *
 * Discards the first chunk, unless the body accumulates.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_body_wrote_chunk (SoupMessageBody *body, GBytes *chunk);

G_END_DECLS
