#!/bin/sh
# Add this folder's eegviz to the user's application menu, and let it open .eegviz files.
set -eu
folder=$(cd "$(dirname "$0")" && pwd)
share=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$share/applications" "$share/mime/packages" "$share/icons/hicolor/256x256/apps"
escaped=$(printf '%s' "$folder" | sed 's/[|&\\]/\\&/g')
sed "s|@FOLDER@|$escaped|" "$folder/eegviz.desktop" >"$share/applications/eegviz.desktop"
cp "$folder/eegviz.xml" "$share/mime/packages/"
cp "$folder/_internal/eegviz/resources/icon.png" "$share/icons/hicolor/256x256/apps/eegviz.png"
if command -v update-mime-database >/dev/null; then update-mime-database "$share/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "$share/applications"; fi
echo "eegviz is registered. Run this again if you move the folder."
