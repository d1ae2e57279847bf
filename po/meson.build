# To add a language, translate bisque.pot into LANGUAGE.po, and name it in LINGUAS.
if find_program('msgfmt', required: false).found()
  import('i18n').gettext('bisque')
endif
