@echo off
rem Let this folder's eegviz open .eegviz files, for this user.
reg add HKCU\Software\Classes\.eegviz /ve /d eegviz.case /f
reg add HKCU\Software\Classes\eegviz.case /ve /d "eegviz case" /f
reg add HKCU\Software\Classes\eegviz.case\DefaultIcon /ve /d "%~dp0eegviz.exe,0" /f
reg add HKCU\Software\Classes\eegviz.case\shell\open\command /ve /d "\"%~dp0eegviz.exe\" \"%%1\"" /f
