# Writes the man page `page` from the help of `program`, so that the two cannot disagree.

function(append_help_of)
  execute_process(COMMAND ${program} ${ARGN} --help-all OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  string(JOIN " " heading asperity ${ARGN})
  string(REPLACE "\\" "\\e" text "${help}")
  string(REPLACE "-" "\\-" text "${text}")
  string(REPLACE "\n" "\n\\&" text "${text}")
  file(APPEND ${page} ".SS ${heading}\n.nf\n${text}\n.fi\n")

  string(REGEX MATCH "Subcommands:(\n [^\n]+)+" listing "${help}")
  string(REGEX MATCHALL "\n  [a-z]+" subcommands "${listing}")
  foreach(subcommand IN LISTS subcommands)
    string(STRIP "${subcommand}" subcommand)
    append_help_of(${ARGN} ${subcommand})
  endforeach()
endfunction()

execute_process(COMMAND ${program} --version OUTPUT_VARIABLE version OUTPUT_STRIP_TRAILING_WHITESPACE)
file(WRITE ${page} ".\\\" -*- coding: UTF-8 -*-\n.TH ASPERITY 1 \"\" \"${version}\"\n"
     ".SH NAME\nasperity \\- surface metrology and machining simulation\n"
     ".SH SYNOPSIS\n.B asperity\n.I command\n[options]\n.SH COMMANDS\n")
append_help_of()
file(APPEND ${page} ".SH EXIT STATUS\n0 done, 1 a limit was violated, 2 wrong usage, 3 an input could not be processed.\n"
     ".SH FILES\nThe manual is in share/doc/asperity and the samples are in share/asperity/samples, "
     "below the installation prefix.\n")
