<?xml version="1.0" encoding="UTF-8"?>
<!-- Loss of feedwater to a boiler. The system and its figures are illustrative, and describe no real plant.
     Two of three pumps are needed. Pumps A and B share a busbar, and pump C is driven by steam. -->
<opsa-mef>
  <define-fault-tree name="feedwater">
    <define-gate name="no-feedwater">
      <label>Too little feedwater</label>
      <or>
        <gate name="pumps"/>
        <gate name="no-control"/>
        <basic-event name="deaerator"/>
      </or>
    </define-gate>
    <define-gate name="pumps">
      <label>Two of three trains are down</label>
      <atleast min="2">
        <gate name="train-a"/>
        <gate name="train-b"/>
        <gate name="train-c"/>
      </atleast>
    </define-gate>
    <define-gate name="train-a">
      <or><basic-event name="pump-a"/><basic-event name="busbar"/></or>
    </define-gate>
    <define-gate name="train-b">
      <or><basic-event name="pump-b"/><basic-event name="busbar"/></or>
    </define-gate>
    <define-gate name="train-c">
      <or><basic-event name="pump-c"/><house-event name="c-in-overhaul"/></or>
    </define-gate>
    <define-gate name="no-control">
      <label>Flow cannot be controlled</label>
      <and><basic-event name="control-valve"/><basic-event name="bypass"/></and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-house-event name="c-in-overhaul"><constant value="false"/></define-house-event>
    <!-- Pumps A and B are of one make, so they share one uncertain rate: a mean and an error factor. -->
    <define-parameter name="motor-pump-rate" unit="hours-1">
      <lognormal-deviate><float value="6e-5"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-basic-event name="pump-a">
      <exponential><parameter name="motor-pump-rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="pump-b">
      <exponential><parameter name="motor-pump-rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="pump-c">
      <Weibull><float value="4000"/><float value="1.6"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="busbar">
      <exponential><float value="3e-6"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="control-valve">
      <exponential><float value="4e-5"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="bypass">
      <label>Does not open on demand</label>
      <float value="0.03"/>
    </define-basic-event>
    <define-basic-event name="deaerator">
      <exponential><float value="1e-6"/><system-mission-time/></exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
