<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-eegviz">
    <comment>eegviz case</comment>
    <sub-class-of type="application/zip"/>
    <icon name="eegviz"/>
    <glob pattern="*.eegviz"/>
  </mime-type>
</mime-info>
