/* The variadic form and URI functions, which stable Rust cannot define. */

#include "soup-form.h"
#include "soup-uri-utils.h"

/* In src/capi/http. */
char *shim_form_encode (gpointer *pairs, gsize count);
gpointer shim_uri_begin (GUri *uri);
gpointer shim_uri_change (gpointer copy, SoupURIComponent component, const char *text, int port);
GUri *shim_uri_finish (gpointer copy);

char *
soup_form_encode_valist (const char *first_field, va_list args)
{
  g_autoptr (GPtrArray) pairs = g_ptr_array_new ();

  for (const char *name = first_field; name; name = va_arg (args, const char *)) {
    const char *value = va_arg (args, const char *);

    if (!value)
      break;
    g_ptr_array_add (pairs, (gpointer) name);
    g_ptr_array_add (pairs, (gpointer) value);
  }
  return shim_form_encode (pairs->pdata, pairs->len / 2);
}

char *
soup_form_encode (const char *first_field, ...)
{
  va_list args;
  char *form;

  va_start (args, first_field);
  form = soup_form_encode_valist (first_field, args);
  va_end (args);
  return form;
}

GUri *
soup_uri_copy (GUri *uri, SoupURIComponent first_component, ...)
{
  gpointer copy = shim_uri_begin (uri);
  SoupURIComponent component = first_component;
  va_list args;

  va_start (args, first_component);
  for (; copy && component != SOUP_URI_NONE; component = va_arg (args, SoupURIComponent)) {
    if (component == SOUP_URI_PORT)
      copy = shim_uri_change (copy, component, NULL, va_arg (args, int));
    else
      copy = shim_uri_change (copy, component, va_arg (args, const char *), -1);
  }
  va_end (args);
  return shim_uri_finish (copy);
}
