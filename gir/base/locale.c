/* Tells gettext where the translations are installed. */

#include <libintl.h>

__attribute__ ((constructor)) static void
bind_translations (void)
{
  bindtextdomain ("bisque", LOCALEDIR);
}
