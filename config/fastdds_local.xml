<?xml version="1.0" encoding="UTF-8"?>
<!-- For simulations. Localhost discovery still answers a host that lists this one as its peer. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="dssel_local" is_default_profile="true">
      <rtps>
        <builtin>
          <discovery_config>
            <ignoreParticipantFlags>FILTER_DIFFERENT_HOST</ignoreParticipantFlags>
          </discovery_config>
        </builtin>
      </rtps>
    </participant>
  </profiles>
</dds>
