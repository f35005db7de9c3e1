<!-- The station lab1 as a Windows service, for WinSW 2. See docs/guides/windows.md.
     %BASE% is the folder of this file. For another station, change lab1 throughout, and in the file's name. -->
<service>
  <id>t90lab1</id>
  <name>t90 temperature station lab1</name>
  <description>Measures, logs and publishes the channels of lab1.toml.</description>

  <executable>%BASE%\python\Scripts\python.exe</executable>
  <arguments>-m daq run "%BASE%\lab1.toml"</arguments>
  <workingdirectory>%BASE%</workingdirectory>
  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>

  <startmode>Automatic</startmode>
  <onfailure action="restart" delay="5 sec"/>
  <onfailure action="restart" delay="30 sec"/>
  <resetfailure>1 hour</resetfailure>
  <!-- WinSW stops t90 with Ctrl-C, and waits this long for it. -->
  <stoptimeout>20 sec</stoptimeout>

  <logpath>%BASE%\messages</logpath>
  <log mode="roll-by-size"/>
</service>
