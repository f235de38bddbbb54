<policy version="0.2.0">
  <enclaves>
    <enclave path="/dpmtl/r1/private">
      <profiles>
        <profile ns="/" node="agent_r1">
          <topics publish="ALLOW">
            <topic>/r1/cmd_vel</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/r1/odom</topic>
            <topic>/r1/pose</topic>
            <topic>/r1/scan</topic>
            <topic>/r1/hold</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/r1/stop</service>
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
        <profile ns="/" node="agent">
          <topics publish="ALLOW">
            <topic>/r1/cmd_vel</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/r1/odom</topic>
            <topic>/r1/pose</topic>
            <topic>/r1/scan</topic>
            <topic>/r1/hold</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/r1/stop</service>
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/dpmtl/r1/public">
      <profiles>
        <profile ns="/dpmtl" node="r1_public">
          <topics publish="ALLOW">
            <topic>/dpmtl/r1/noisy_output</topic>
            <topic>/dpmtl/r1/active_plan</topic>
            <topic>/dpmtl/r1/agent_status</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/dpmtl/r1/input_plan</topic>
            <topic>/dpmtl/mission_status</topic>
            <topic>/dpmtl/r2/agent_status</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/dpmtl/r1/hub">
      <profiles>
        <profile ns="/" node="hub_r1">
          <topics publish="ALLOW">
            <topic>/dpmtl/r1/state_estimate</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/dpmtl/r1/noisy_output</topic>
            <topic>/dpmtl/r1/active_plan</topic>
            <topic>/dpmtl/r1/agent_status</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
        <profile ns="/" node="hub">
          <topics publish="ALLOW">
            <topic>/dpmtl/r1/state_estimate</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/dpmtl/r1/noisy_output</topic>
            <topic>/dpmtl/r1/active_plan</topic>
            <topic>/dpmtl/r1/agent_status</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/dpmtl/r2/private">
      <profiles>
        <profile ns="/" node="agent_r2">
          <topics publish="ALLOW">
            <topic>/r2/cmd_vel</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/r2/odom</topic>
            <topic>/r2/pose</topic>
            <topic>/r2/scan</topic>
            <topic>/r2/hold</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/r2/stop</service>
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
        <profile ns="/" node="agent">
          <topics publish="ALLOW">
            <topic>/r2/cmd_vel</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/r2/odom</topic>
            <topic>/r2/pose</topic>
            <topic>/r2/scan</topic>
            <topic>/r2/hold</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/r2/stop</service>
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/dpmtl/r2/public">
      <profiles>
        <profile ns="/dpmtl" node="r2_public">
          <topics publish="ALLOW">
            <topic>/dpmtl/r2/noisy_output</topic>
            <topic>/dpmtl/r2/active_plan</topic>
            <topic>/dpmtl/r2/agent_status</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/dpmtl/r2/input_plan</topic>
            <topic>/dpmtl/mission_status</topic>
            <topic>/dpmtl/r1/agent_status</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/dpmtl/r2/hub">
      <profiles>
        <profile ns="/" node="hub_r2">
          <topics publish="ALLOW">
            <topic>/dpmtl/r2/state_estimate</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/dpmtl/r2/noisy_output</topic>
            <topic>/dpmtl/r2/active_plan</topic>
            <topic>/dpmtl/r2/agent_status</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
        <profile ns="/" node="hub">
          <topics publish="ALLOW">
            <topic>/dpmtl/r2/state_estimate</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/dpmtl/r2/noisy_output</topic>
            <topic>/dpmtl/r2/active_plan</topic>
            <topic>/dpmtl/r2/agent_status</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/dpmtl/cloud">
      <profiles>
        <profile ns="/" node="cloud">
          <topics publish="ALLOW">
            <topic>/dpmtl/r1/input_plan</topic>
            <topic>/dpmtl/r2/input_plan</topic>
            <topic>/dpmtl/mission_status</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/dpmtl/r1/state_estimate</topic>
            <topic>/dpmtl/r1/active_plan</topic>
            <topic>/dpmtl/r1/agent_status</topic>
            <topic>/dpmtl/r2/state_estimate</topic>
            <topic>/dpmtl/r2/active_plan</topic>
            <topic>/dpmtl/r2/agent_status</topic>
          </topics>
          <services reply="ALLOW">
            <service>/dpmtl/start</service>
            <service>/dpmtl/stop</service>
            <service>/dpmtl/pause</service>
            <service>/dpmtl/resume</service>
            <service>~/get_type_description</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
